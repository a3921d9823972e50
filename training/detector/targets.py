"""What the detector should say of a stretch of a take."""

from typing import NamedTuple

import numpy as np
from performances import END, LOWEST, ONSET

from detector.model import AGES
from detector.takes import DYNAMICS, Take
from detector.wiring import KEYS

# How many frames after the fact each kind of head answers. `dsp-core` dates its events by these.
LIVE_RELEASE_LAG, LIVE_PEDAL_LAG, OFFLINE_LAG = 6, 8, 5
LIFT_REACH = 4
# Frames in the middle of the playing that only bring the LSTMs up to date.
WARM_UP = 12
# Mistakes are few where little is played, but those are the ones that people notice.
KIND_WEIGHTS = {"drill": 1.5, "trial": 2.5, "loop": 1.5, "odd": 1.5, "no piano": 1.5}
# A note whose stroke the network has not heard is no fair test of its memory.
UNHEARD_WEIGHT = 0.4

AGE, LIVE_SOUNDING, LIVE_HELD, LOUDNESS, VELOCITY, STRIKE, SOUNDING, HELD, LENGTH_WEIGHT, WEIGHT = range(10)
LIVE_PEDAL, LIVE_LIFT, PEDAL, LIFT, PEDAL_WEIGHT = range(5)


class Targets(NamedTuple):
    keys: np.ndarray
    """Targets × frames × keys."""
    pedal: np.ndarray
    """Targets × frames."""


def span(begin: float, end: float) -> slice:
    return slice(max(0, round(begin)), max(0, round(end)))


def targets_of(take: Take, start: int, log_levels: np.ndarray) -> Targets:
    frames, notes = len(log_levels), take.performance.notes
    keys, clock = np.zeros((WEIGHT + 1, frames, KEYS), np.float32), np.arange(frames)
    keys[LENGTH_WEIGHT] = 1
    near = (100 * notes[:, END] + AGES > start) & (100 * notes[:, ONSET] < start + frames)
    for *times, pitch, velocity, last in notes[near]:
        # Frame t ends at (t + 1) × 10 ms.
        onset, release, end = (100 * time - 1 - start for time in (*times, last))
        target, recent = keys[:, :, int(pitch) - LOWEST], span(onset + 1, onset + AGES + 1)
        target[AGE, recent] = np.clip(clock[recent] - onset, 1, AGES)
        target[LIVE_SOUNDING, span(onset + 2, end + LIVE_RELEASE_LAG)] = 1
        target[LIVE_HELD, span(onset + 1, release + LIVE_RELEASE_LAG)] = 1
        target[VELOCITY, recent] = np.log(velocity / 80)
        target[LOUDNESS, recent] = DYNAMICS * np.log(velocity / 80) + take.log_gain - log_levels[recent]
        peak = span(onset + OFFLINE_LAG - 2, onset + OFFLINE_LAG + 3)
        target[STRIKE, peak] = np.clip(2 - np.abs(clock[peak] - onset - OFFLINE_LAG), 0, 1)
        target[SOUNDING, span(onset + OFFLINE_LAG, end + OFFLINE_LAG)] = 1
        target[HELD, span(onset + OFFLINE_LAG, release + OFFLINE_LAG)] = 1
        if onset < -3:
            target[LENGTH_WEIGHT, span(0, end + LIVE_RELEASE_LAG)] = UNHEARD_WEIGHT
    starts_in_silence = not start and not (notes[:, ONSET] < 0).any()
    keys[WEIGHT, 0 if starts_in_silence else WARM_UP :] = KIND_WEIGHTS.get(take.kind, 1)

    pedal = np.zeros((PEDAL_WEIGHT + 1, frames), np.float32)
    for down, up in 100 * take.performance.pedal - 1 - start:
        for is_down, is_lifted, lag in ((LIVE_PEDAL, LIVE_LIFT, LIVE_PEDAL_LAG), (PEDAL, LIFT, OFFLINE_LAG)):
            pedal[is_down, span(down + lag, up + lag)] = 1
            pedal[is_lifted, span(up + lag - LIFT_REACH, up + lag + LIFT_REACH + 1)] = 1
    # Nobody can hear the pedal while no string sounds.
    is_silent = np.convolve(keys[SOUNDING].sum(1), np.ones(30))[:frames] == 0
    pedal[:PEDAL_WEIGHT, is_silent] = 0
    pedal[PEDAL_WEIGHT, 0 if starts_in_silence else 2 * WARM_UP :] = 1
    return Targets(keys, pedal)
