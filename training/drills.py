"""What people play to try a thing out, and pieces seldom hold: lone notes and chords out of silence,
clusters, scales and octaves, from one end of the keyboard to the other."""

import numpy as np
from audio import TAKE_SECONDS, Rng, log_uniform
from performances import HIGHEST, LOWEST, Performance, Stroke, at_one_dynamic, legato_pedal


def any_pitch(rng: Rng) -> int:
    """The ends of the keyboard are the hardest, so they come up most."""
    low, high = [(LOWEST, HIGHEST), (LOWEST, 36), (96, HIGHEST), (40, 80)][rng.choice(4, p=[0.45, 0.2, 0.1, 0.25])]
    return int(rng.integers(low, high + 1))


def chord(rng: Rng) -> list[int]:
    size = rng.choice([1, 2, 3, 4, 6, 8, 10], p=[0.36, 0.14, 0.14, 0.13, 0.08, 0.05, 0.1])
    spacings = [[12], [12, 7, 19], [12, 12, 7, 7, 9, 5, 4], [3, 4, 5], [3, 4, 5, 7], [1, 2, 3, 3, 4, 4, 5, 7]]
    intervals = spacings[rng.integers(0 if size < 4 else 2 if size < 8 else 3, len(spacings))]
    shape = np.cumsum([0, *rng.choice(intervals, size - 1)])
    lowest = any_pitch(rng) if size < 4 else rng.integers(28, max(29, 100 - shape[-1]))
    return [int(pitch) for pitch in lowest + shape]


def tune_over_chords(rng: Rng) -> Performance:
    """Short notes that often lie on the partials of held ones, where it is hardest to hear them end."""
    strokes: list[Stroke] = []
    time, step, detached = rng.uniform(0.1, 1), log_uniform(rng, 0.18, 0.6), rng.uniform(0.5, 1)
    while time < TAKE_SECONDS:
        held = rng.integers(38, 64) + np.cumsum([0, *rng.choice([3, 4, 5, 7, 9], rng.integers(4))])
        count, velocity = rng.integers(2, 7), rng.uniform(50, 95)
        strokes += [(time, time + count * step - rng.uniform(0.03, 0.15), pitch, velocity) for pitch in held]
        for _ in range(count):
            above = rng.choice([12, 19, 24]) if rng.random() < 0.55 else rng.integers(8, 24)
            length = step * detached * rng.choice([1, 1, 1, 2])
            strokes.append((time, time + length, rng.choice(held) + above, velocity * rng.lognormal(0.08, 0.12)))
            time += step
    notes = np.array(strokes)
    return Performance(notes, legato_pedal(rng, notes) if rng.random() < 0.15 else np.zeros((0, 2)))


def open_chords(rng: Rng) -> Performance:
    """Each upper note lies on a partial of the bass, and is there about as often as not."""
    strokes: list[Stroke] = []
    time, partials = rng.uniform(0.1, 1), np.array([12, 19, 24, 28, 31])
    while time < TAKE_SECONDS:
        root, velocity, length = rng.integers(28, 56), rng.uniform(50, 105), log_uniform(rng, 0.3, 1.5)
        for up in (0, *partials[rng.random(len(partials)) < [0.7, 0.6, 0.3, 0.55, 0.15]]):
            strokes.append((time, time + length, float(root + up), velocity * rng.lognormal(0, 0.05)))
        time += length + log_uniform(rng, 0.05, 0.8)
    return Performance(np.array(strokes), np.zeros((0, 2)))


def repeats(rng: Rng) -> Performance:
    """One key or a trill, evenly and for long: a partial that passes for a note once must not become a habit."""
    strokes: list[Stroke] = []
    time = rng.uniform(0.1, 1)
    while time < TAKE_SECONDS:
        pitch, other, velocity = rng.integers(45, 90), rng.choice([0, 0, 0, 1, 2]), rng.uniform(55, 115)
        step, detached = log_uniform(rng, 0.07 if other else 0.1, 0.3), rng.uniform(0.5, 1)
        for index in range(rng.integers(8, 24)):
            strokes.append((time, time + step * detached, pitch + index % 2 * other, velocity))
            time += step
        time += log_uniform(rng, 0.2, 1.2)
    return Performance(np.array(strokes), np.zeros((0, 2)))


def medley(rng: Rng) -> Performance:
    strokes: list[Stroke] = []
    time, spread = rng.choice([rng.uniform(0, 0.02), rng.uniform(0.1, 1)], p=[0.2, 0.8]), rng.choice([0, 0.06, 0.14])
    longest = rng.choice([1, 2, 5.5])
    while time < TAKE_SECONDS:
        pitches, velocity = chord(rng), rng.uniform(35, 115)
        run = len(pitches) < 3 and rng.random() < 0.35
        step, move = log_uniform(rng, 0.07, 0.6), rng.choice([-3, -2, -1, -1, 0, 0, 0, 1, 1, 2, 3])
        length = step * rng.uniform(0.5, 1) if run else log_uniform(rng, 0.06, longest)
        for index in range(rng.integers(4, 13) if run else 1):
            strokes += [
                (time, time + length, p + index * move, velocity * np.exp(rng.normal(0, spread))) for p in pitches
            ]
            time += step if run else length
        time += log_uniform(rng, 0.05, 1.2)
    notes = np.array(strokes)
    return Performance(notes, legato_pedal(rng, notes) if rng.random() < 0.2 else np.zeros((0, 2)))


def single_line(rng: Rng) -> Performance:
    """Scales, or a walking bass: as played into a synth, where each stray note and late end is heard."""
    strokes: list[Stroke] = []
    low, high = (24, 55) if rng.random() < 0.6 else (48, 90)
    time, pitch, direction = rng.uniform(0.1, 1), rng.integers(low, high), 1
    step, detached, turning = log_uniform(rng, 0.13, 0.6), rng.uniform(0.5, 1.05), rng.choice([0.03, 0.4])
    while time < TAKE_SECONDS:
        length = step * rng.choice([1, 1, 1, 1, 2])
        strokes.append((time, time + length * detached, float(pitch), 75 * rng.lognormal(0, 0.15)))
        direction = 1 if pitch < low else -1 if pitch > high else -direction if rng.random() < turning else direction
        pitch += direction * rng.choice([1, 2, 2] if turning < 0.1 else [0, 1, 2, 2, 3, 4, 5, 7, 12])
        time += length
    return Performance(np.array(strokes), np.zeros((0, 2)))


def drill(rng: Rng) -> Performance:
    kinds = [medley, tune_over_chords, open_chords, repeats, single_line]
    played = kinds[rng.choice(len(kinds), p=[0.4, 0.13, 0.15, 0.12, 0.2])](rng)
    return Performance(at_one_dynamic(rng, played.notes), played.pedal) if rng.random() < 0.4 else played
