"""What the detector should say of a stretch of a take."""

import math
from typing import NamedTuple

import numpy as np
from performances import END, LOWEST, ONSET

from detector.model import AGES, LATE_AGES
from detector.takes import DYNAMICS, Take
from detector.wiring import KEYS

# How many frames after the fact each kind of head answers. `dsp-core` dates its events by these.
LIVE_RELEASE_LAG, LIVE_PEDAL_LAG, OFFLINE_LAG = 6, 8, 5
LIFT_REACH = 4
# After a start in the middle of the playing, these frames only bring the LSTMs up to date.
WARM_UP = 12
# Mistakes are few where little is played, but those are the ones that people notice.
KIND_WEIGHTS = {"drill": 1.5, "trial": 2.5, "loop": 1.5, "odd": 1.5, "no piano": 1.5}
# A note whose stroke the network has not heard is no fair test of its memory.
UNHEARD_WEIGHT = 0.4
# The keys up to E3 are the slowest to be heard, and the likeliest to be taken for their octaves.
KEY_WEIGHTS = np.interp(np.arange(KEYS) + LOWEST, [52, 57], [1.4, 1])
# The offline heads would need the next window to answer in these last frames.
BLIND_FRAMES = 5
OPENING_FRAMES, OPENING_WEIGHT = 50, 10
# The gain of an electric piano is poorly estimated.
TOUCH_WEIGHTS = {"lone": 0.3}

AGE, LOUDNESS, VELOCITY, LATE_AGE, LATE_LOUDNESS, LATE_VELOCITY, LIVE_SOUNDING, LIVE_HELD = range(8)
STRIKE, SOUNDING, HELD, LENGTH_WEIGHT, OFFLINE_WEIGHT, TOUCH_WEIGHT, WEIGHT = range(8, 15)
LIVE_PEDAL, LIVE_LIFT, PEDAL, LIFT, COMPANY, PEDAL_WEIGHT = range(6)


class Targets(NamedTuple):
    keys: np.ndarray
    """Targets × frames × keys."""
    pedal: np.ndarray
    """Targets × frames."""


def span(begin: float, end: float) -> slice:
    return slice(max(0, round(begin)), max(0, round(end)))


def targets_of(take: Take, start: int, heard: int, log_levels: np.ndarray) -> Targets:
    """For frames from `start` on. The detector has listened to `heard` frames before them."""
    frames, notes = len(log_levels), take.performance.notes
    keys, clock = np.zeros((WEIGHT + 1, frames, KEYS), np.float32), np.arange(frames)
    keys[LENGTH_WEIGHT], keys[OFFLINE_WEIGHT, :-BLIND_FRAMES] = 1, 1
    # Strokes out of silence are few, but they are the first that a player hears.
    first = notes[:, ONSET].min(initial=np.inf)
    is_opening = (first > 0) & (start + clock < 100 * first + OPENING_FRAMES)
    keys[TOUCH_WEIGHT] = np.where(is_opening, OPENING_WEIGHT, 1)[:, None] * TOUCH_WEIGHTS.get(take.kind, 1)
    near = (100 * notes[:, END] + AGES + LATE_AGES > start) & (100 * notes[:, ONSET] < start + frames)
    for *times, pitch, velocity, last in notes[near].tolist():
        # Frame t ends at (t + 1) × 10 ms.
        onset, release, end = (100 * time - 1 - start for time in (*times, last))
        target, touch = keys[:, :, int(pitch) - LOWEST], math.log(velocity / 80)
        for row, since, ages in ((AGE, onset, AGES), (LATE_AGE, onset + AGES, LATE_AGES)):
            if since + ages > -1:
                recent = span(since + 1, since + ages + 1)
                target[row, recent] = (clock[recent] - since).clip(1, ages)
                target[row + LOUDNESS, recent] = DYNAMICS * touch + take.log_gain - log_levels[recent]
                target[row + VELOCITY, recent] = touch
        target[LIVE_SOUNDING, span(onset + 2, end + LIVE_RELEASE_LAG)] = 1
        target[LIVE_HELD, span(onset + 1, release + LIVE_RELEASE_LAG)] = 1
        peak = span(onset + OFFLINE_LAG - 2, onset + OFFLINE_LAG + 3)
        target[STRIKE, peak] = np.clip(2 - np.abs(clock[peak] - onset - OFFLINE_LAG), 0, 1)
        target[SOUNDING, span(onset + OFFLINE_LAG, end + OFFLINE_LAG)] = 1
        target[HELD, span(onset + OFFLINE_LAG, release + OFFLINE_LAG)] = 1
        if onset < -3 - heard:
            target[LENGTH_WEIGHT, span(0, end + LIVE_RELEASE_LAG)] = UNHEARD_WEIGHT
    is_ready = heard > 0 or not (start or (notes[:, ONSET] < 0).any())
    keys[WEIGHT, 0 if is_ready else WARM_UP :] = KIND_WEIGHTS.get(take.kind, 1) * KEY_WEIGHTS

    pedal = np.zeros((PEDAL_WEIGHT + 1, frames), np.float32)
    for down, up in 100 * take.performance.pedal - 1 - start:
        for is_down, is_lifted, lag in ((LIVE_PEDAL, LIVE_LIFT, LIVE_PEDAL_LAG), (PEDAL, LIFT, OFFLINE_LAG)):
            pedal[is_down, span(down + lag, up + lag)] = 1
            pedal[is_lifted, span(up + lag - LIFT_REACH, up + lag + LIFT_REACH + 1)] = 1
    # Nobody can hear the pedal while no string sounds.
    now = (start + clock[:, None] + 1 - OFFLINE_LAG) / 100
    pedal[:COMPANY] *= ((notes[:, ONSET] <= now) & (now < notes[:, END] + 0.3)).any(1)
    pedal[COMPANY] = take.has_company[start:][:frames]
    pedal[PEDAL_WEIGHT, 0 if is_ready else 2 * WARM_UP :] = 1
    return Targets(keys, pedal)
