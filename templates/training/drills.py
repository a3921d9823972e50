"""What people play to try a thing out, and pieces seldom hold: lone notes and chords out of silence,
clusters, scales and octaves, from one end of the keyboard to the other."""

import numpy as np
from audio import TAKE_SECONDS, Rng
from performances import HIGHEST, LOWEST, Performance, Stroke, legato_pedal


def any_pitch(rng: Rng) -> int:
    """The ends of the keyboard are the hardest, so they come up most."""
    low, high = [(LOWEST, HIGHEST), (LOWEST, 36), (96, HIGHEST), (40, 80)][rng.choice(4, p=[0.45, 0.2, 0.1, 0.25])]
    return int(rng.integers(low, high + 1))


def chord(rng: Rng) -> list[int]:
    size = rng.choice([1, 2, 3, 4, 6, 8, 10], p=[0.35, 0.1, 0.13, 0.07, 0.08, 0.09, 0.18])
    intervals = [[12], [12, 7, 19], [3, 4, 5], [3, 4, 5, 7], [1, 2, 3, 3, 4, 4, 5, 7]][rng.integers(2 * (size > 2), 5)]
    shape = np.cumsum([0, *rng.choice(intervals, size - 1)])
    lowest = any_pitch(rng) if size < 5 else rng.integers(28, max(29, 100 - shape[-1]))
    return [int(pitch) for pitch in lowest + shape]


def drill(rng: Rng) -> Performance:
    strokes: list[Stroke] = []
    time, spread = rng.choice([rng.uniform(0, 0.02), rng.uniform(0.1, 1)], p=[0.2, 0.8]), rng.choice([0, 0.06, 0.14])
    while time < TAKE_SECONDS:
        pitches, velocity = chord(rng), rng.uniform(35, 115)
        run = len(pitches) < 3 and rng.random() < 0.3
        step, move = np.exp(rng.uniform(np.log(0.09), np.log(0.6))), rng.choice([-3, -2, -1, -1, 0, 1, 1, 1, 2, 3])
        length = step * rng.uniform(0.5, 1) if run else np.exp(rng.uniform(np.log(0.06), np.log(3)))
        for index in range(rng.integers(4, 13) if run else 1):
            strokes += [
                (time, time + length, p + index * move, velocity * np.exp(rng.normal(0, spread))) for p in pitches
            ]
            time += step if run else length
        time += rng.uniform(0.02, 1)
    notes = np.array(strokes)
    return Performance(notes, legato_pedal(rng, notes) if rng.random() < 0.2 else np.zeros((0, 2)))
