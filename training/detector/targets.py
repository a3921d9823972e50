"""What the detector should say of a stretch of a take."""

import math
from typing import NamedTuple

import numba
import numpy as np
from performances import END, LOWEST, ONSET, PITCH, RELEASE
from performances import VELOCITY as NOTE_VELOCITY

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


@numba.njit(cache=True)
def span(begin: float, end: float) -> slice:
    return slice(max(0, round(begin)), max(0, round(end)))


@numba.njit(cache=True)
def mark_notes(keys: np.ndarray, notes: np.ndarray, start: int, heard: int, log_gains: np.ndarray) -> None:
    clock = np.arange(len(log_gains))
    for note in notes:
        # Frame t ends at (t + 1) × 10 ms.
        onset, release, end = (
            100 * note[ONSET] - 1 - start,
            100 * note[RELEASE] - 1 - start,
            100 * note[END] - 1 - start,
        )
        if end + 1 + AGES + LATE_AGES <= 0 or onset + 1 >= len(clock):
            continue
        target, touch = keys[:, :, int(note[PITCH]) - LOWEST], math.log(note[NOTE_VELOCITY] / 80)
        for row, since, ages in ((AGE, onset, AGES), (LATE_AGE, onset + AGES, LATE_AGES)):
            for frame in clock[span(since + 1, since + ages + 1)]:
                target[row, frame] = min(max(frame - since, 1), ages)
                target[row + LOUDNESS, frame] = DYNAMICS * touch + log_gains[frame]
                target[row + VELOCITY, frame] = touch
        target[LIVE_SOUNDING, span(onset + 2, end + LIVE_RELEASE_LAG)] = 1
        target[LIVE_HELD, span(onset + 1, release + LIVE_RELEASE_LAG)] = 1
        for frame in clock[span(onset + OFFLINE_LAG - 2, onset + OFFLINE_LAG + 3)]:
            target[STRIKE, frame] = min(max(2 - abs(frame - onset - OFFLINE_LAG), 0), 1)
        target[SOUNDING, span(onset + OFFLINE_LAG, end + OFFLINE_LAG)] = 1
        target[HELD, span(onset + OFFLINE_LAG, release + OFFLINE_LAG)] = 1
        if onset < -3 - heard:
            target[LENGTH_WEIGHT, span(0.0, end + LIVE_RELEASE_LAG)] = UNHEARD_WEIGHT


@numba.njit(cache=True)
def mark_pedal(pedal: np.ndarray, presses: np.ndarray, notes: np.ndarray, start: int) -> None:
    for down, up in 100 * presses - 1 - start:
        for is_down, is_lifted, lag in ((LIVE_PEDAL, LIVE_LIFT, LIVE_PEDAL_LAG), (PEDAL, LIFT, OFFLINE_LAG)):
            pedal[is_down, span(down + lag, up + lag)] = 1
            pedal[is_lifted, span(up + lag - LIFT_REACH, up + lag + LIFT_REACH + 1)] = 1
    # Nobody can hear the pedal while no string sounds.
    is_audible, shift = np.zeros(pedal.shape[1], np.float32), OFFLINE_LAG - 0.5 - start
    for note in notes:
        is_audible[span(100 * note[ONSET] + shift, 100 * (note[END] + 0.3) + shift)] = 1
    pedal[:COMPANY] *= is_audible


def targets_of(take: Take, start: int, heard: int, frames: int) -> Targets:
    """For frames from `start` on. The detector has listened to `heard` frames before them."""
    notes, keys = np.ascontiguousarray(take.performance.notes), np.zeros((WEIGHT + 1, frames, KEYS), np.float32)
    keys[LENGTH_WEIGHT], keys[OFFLINE_WEIGHT, :-BLIND_FRAMES] = 1, 1
    # Strokes out of silence are few, but they are the first that a player hears.
    first = notes[:, ONSET].min(initial=np.inf)
    is_opening = (first > 0) & (start + np.arange(frames) < 100 * first + OPENING_FRAMES)
    keys[TOUCH_WEIGHT] = np.where(is_opening, OPENING_WEIGHT, 1)[:, None] * TOUCH_WEIGHTS.get(take.kind, 1)
    mark_notes(keys, notes, start, heard, take.log_gain - np.log(take.records["level"][start:][:frames]))
    is_ready = heard > 0 or not (start or first < 0)
    keys[WEIGHT, 0 if is_ready else WARM_UP :] = KIND_WEIGHTS.get(take.kind, 1) * KEY_WEIGHTS

    pedal = np.zeros((PEDAL_WEIGHT + 1, frames), np.float32)
    mark_pedal(pedal, np.ascontiguousarray(take.performance.pedal, float), notes, start)
    pedal[COMPANY] = take.has_company[start:][:frames]
    pedal[PEDAL_WEIGHT, 0 if is_ready else 2 * WARM_UP :] = 1
    return Targets(keys, pedal)
