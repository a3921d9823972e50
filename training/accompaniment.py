"""What other players play along to a piano, in its key and time. A part has rows of onset, end, pitch and velocity."""

from itertools import pairwise

import numpy as np
from audio import TAKE_SECONDS, Rng, Table, log_uniform, wander
from performances import END, ONSET, PITCH

CHORD_SECONDS = 0.04
# General MIDI's keys.
KICK, SNARE, HAT, OPEN_HAT, CRASH, RIDE = 36, 38, 42, 46, 49, 51
TOMS = [41, 45, 48]


def spaced_onsets(notes: Table, step: float) -> list[float]:
    """Those of the piano's onsets that lie about `step` apart, or further."""
    kept = [0.0]
    for onset in np.sort(notes[:, ONSET]):
        if onset > kept[-1] + 0.8 * step:
            kept.append(onset)
    return kept[1:]


def pulse(notes: Table, step: float) -> Table:
    """Times about `step` apart, which fall on the piano's onsets where there are any."""
    anchors = [0.05, *spaced_onsets(notes, step), TAKE_SECONDS]
    return np.concatenate([np.linspace(a, b, max(1, round((b - a) / step)), False) for a, b in pairwise(anchors)])


def chord_at(notes: Table, time: float) -> Table:
    """The pitches that sound, or else the nearest in time."""
    sounds = (notes[:, ONSET] < time + CHORD_SECONDS) & (notes[:, END] > time) & (notes[:, ONSET] > time - 2)
    return notes[sounds if sounds.any() else np.abs(notes[:, ONSET] - time).argsort()[:4], PITCH]


def scale_at(notes: Table, time: float) -> Table:
    """The pitch classes that are played around this time."""
    return np.unique(notes[np.abs(notes[:, ONSET] - time).argsort()[:24], PITCH] % 12)


def folded(pitch: float, compass: range) -> float:
    """By octaves, until the instrument has it."""
    return float(
        pitch + 12 * (max(0, np.ceil((compass[0] - pitch) / 12)) - max(0, np.ceil((pitch - compass[-1]) / 12)))
    )


def phrased(rng: Rng, strokes: list[tuple[float, float]]) -> Table:
    """A part from onsets and pitches, with a player's timing, articulation, swells and rests."""
    onsets, pitches = np.reshape(strokes, (-1, 2)).T
    onsets = np.sort(onsets + rng.normal(rng.normal(0, 0.012), rng.uniform(0.004, 0.03), len(onsets)))
    lengths = np.diff(onsets, append=TAKE_SECONDS + 1)
    style, swell, presence = (wander(rng, np.append(onsets, 1).clip(0), 2, 1)[:-1] for _ in range(3))
    is_detached = style > rng.uniform(-1.5, 1.2)
    lengths = np.where(is_detached, np.minimum(lengths * rng.uniform(0.35, 0.85), log_uniform(rng, 0.08, 0.6)), lengths)
    velocities = rng.uniform(60, 100) * np.exp(0.15 * swell + rng.normal(0, 0.08, len(onsets)))
    part = np.c_[onsets, onsets + lengths, pitches, velocities.clip(25, 127)]
    return np.asarray(part[(presence > -1) & (onsets > 0) & (lengths > 0.05)])


def doubling(rng: Rng, notes: Table, compass: range, is_bass: bool) -> Table:
    """The piano's top or bottom line, mostly in unison."""
    side, octave, strokes = -1 if is_bass else 1, rng.choice([0, 0, 0, -12, -12 if is_bass else 12]), []
    for onset in spaced_onsets(notes, log_uniform(rng, 0.12, 0.7)):
        struck = side * notes[np.abs(notes[:, ONSET] - onset) < CHORD_SECONDS, PITCH]
        if struck.max() > (side * chord_at(notes, onset)).max() - 6:
            strokes.append((onset, folded(side * struck.max() + octave, compass)))
    return phrased(rng, strokes)


def counter_melody(rng: Rng, notes: Table, compass: range, step: float) -> Table:
    """It rests on the notes of the piano's chords, and moves through its scale."""
    pitches, strokes, holding = np.array(compass), [], rng.uniform(0.1, 0.7)
    pitch, home, direction = rng.choice(pitches), rng.choice(pitches), 1
    for time in pulse(notes, step):
        if rng.random() < holding:
            continue
        direction = int(np.sign(home - pitch + rng.normal(0, 8))) if rng.random() < 0.35 else direction
        classes = chord_at(notes, time) % 12 if rng.random() < 0.5 else scale_at(notes, time)
        allowed = pitches[np.isin(pitches % 12, classes)]
        pitch = allowed[np.abs(allowed - pitch - direction * rng.choice([0, 2, 2, 2, 2, 3, 5, 8])).argmin()]
        strokes.append((time, pitch))
    return phrased(rng, strokes)


def inner_part(rng: Rng, notes: Table, compass: range, step: float) -> Table:
    """It fills in the piano's chords, in a steady rhythm and on as few pitches as it can."""
    pitches, strokes, resting = np.array(compass), [], rng.choice([0.05, 0.2, 0.5])
    pitch = rng.choice(pitches)
    for time in pulse(notes, step):
        allowed = pitches[np.isin(pitches % 12, chord_at(notes, time) % 12)]
        pitch = allowed[np.abs(allowed - pitch - rng.normal(0, rng.choice([1, 1, 1, 6]))).argmin()]
        if rng.random() > resting:
            strokes.append((time, pitch))
    return phrased(rng, strokes)


def melody(rng: Rng, notes: Table, compass: range) -> Table:
    if (style := rng.random()) < 0.25:
        return doubling(rng, notes, compass, is_bass=compass[0] < 42 and rng.random() < 0.7)
    if style < 0.5:
        return inner_part(rng, notes, compass, log_uniform(rng, 0.17, 0.7))
    return counter_melody(rng, notes, compass, log_uniform(rng, 0.11, 0.6))


def bass_line(rng: Rng, notes: Table, compass: range, beat: float) -> Table:
    style = rng.integers(3)
    if style == 0:
        return doubling(rng, notes, compass, is_bass=True)
    if style == 1:
        return counter_melody(rng, notes, compass, beat)
    roots = [(time, folded(chord_at(notes, time).min() - 12, compass)) for time in pulse(notes, beat / 2)]
    return phrased(rng, [root for index, root in enumerate(roots) if rng.random() < (0.25 if index % 2 else 0.8)])


def chords(rng: Rng, notes: Table, compass: range, step: float, spread: float) -> Table:
    """The piano's chords in another voicing. Their notes follow one another by up to `spread` seconds."""
    part, lowest, detached = [], compass[0] + rng.integers(12), rng.choice([1, 1, 0.6])
    times = [time for time in pulse(notes, step) if rng.random() < 0.75]
    for time, following in pairwise([*times, TAKE_SECONDS]):
        pitches = np.arange(lowest, lowest + 28)
        voicing = list(pitches[np.isin(pitches % 12, chord_at(notes, time) % 12)])
        voicing = sorted(rng.permutation(voicing)[: rng.integers(2, 7)], reverse=bool(rng.random() < 0.3))
        delay, velocity = rng.uniform(0, spread), 80 * rng.lognormal(0, 0.15)
        for place, pitch in enumerate(voicing):
            onset = time + place * delay + rng.normal(0, 0.008)
            part.append((onset, time + detached * (following - time), pitch, velocity * rng.lognormal(0, 0.1)))
    table = np.reshape(part, (-1, 4))
    return np.asarray(table[(table[:, 0] > 0) & (table[:, 1] > table[:, 0] + 0.05)])


def plain_part(rng: Rng, notes: Table, compass: range) -> Table:
    """What someone plays alone to try an instrument: a line that never rests, or some chords."""
    step = log_uniform(rng, 0.22, 0.7)
    if compass[0] > 40 and rng.random() < 0.3:
        return chords(rng, notes, range(compass[0] - 5, compass.stop), 2 * step, rng.choice([0, 0.025]))
    onsets = np.cumsum(rng.choice([1, 1, 1, 2], int(TAKE_SECONDS / step)) * step) - step * rng.random()
    onsets = onsets[onsets < TAKE_SECONDS]
    lowest = rng.integers(compass[0], compass.stop - 13)
    pitches = lowest + np.abs((rng.integers(-5, 6, len(onsets)).cumsum() + rng.integers(26)) % 26 - 13)
    ends = onsets + rng.uniform(0.5, 1) * np.diff(onsets, append=TAKE_SECONDS + 1)
    return np.asarray(np.c_[onsets, ends, pitches, rng.uniform(55, 105) * rng.lognormal(0, 0.08, len(onsets))])


def groove(rng: Rng, notes: Table, beat: float) -> Table:
    """A drum pattern in half beats, with a fill now and then."""
    part, cymbal, busy = [], rng.choice([HAT, HAT, RIDE, RIDE, OPEN_HAT]), rng.uniform(0.03, 0.3)
    for index, time in enumerate(pulse(notes, beat / 2)):
        chances = {
            cymbal: 0.7 if index % 2 else 0.95,
            KICK: busy if index % 4 else 0.9,
            SNARE: 0.9 if index % 4 == 2 else busy / 2,
            CRASH: 0.3 * (index % 16 == 0),
            rng.choice(TOMS): 0.5 if index % 16 > 12 else 0.02,
        }
        for drum, chance in chances.items():
            if rng.random() < chance:
                part.append((time + rng.normal(0, 0.01), time + 2, drum, 80 * rng.lognormal(0, 0.18)))
    return np.reshape(part, (-1, 4))
