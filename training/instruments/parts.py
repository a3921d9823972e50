"""Music for other instruments. A part is a table of notes: onset, end, pitch and velocity."""

import numpy as np
from audio import TAKE_SECONDS, Rng, Table, log_uniform

SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
STRINGS = np.array([40, 45, 50, 55, 59, 64])
# The lowest pitch of each kind of voice. It spans about two octaves.
REGISTERS = [31, 38, 48, 55, 60, 70]

Harmony = list[tuple[float, float, np.ndarray]]


def harmony(rng: Rng, key: int, seconds: float) -> Harmony:
    """The start, the end and the pitch classes of each chord."""
    chords, time = [], rng.uniform(0.05, 1)
    while time < TAKE_SECONDS - 0.5:
        end = min(time + seconds * rng.choice([1, 1, 1, 2, 3]) * rng.lognormal(0, 0.06), TAKE_SECONDS - 0.05)
        degrees = rng.integers(7) + 2 * np.arange(3 + (rng.random() < 0.3))
        classes = key + SCALE[degrees % 7]
        classes[1] += rng.random() < 0.1
        chords.append((time, end, classes % 12))
        time = end + (rng.random() < 0.08) * rng.uniform(0.15, 1.2)
    return chords


def line(rng: Rng, chords: Harmony, key: int, lowest: int, busy: float) -> Table:
    """One note at a time. It takes each chord's notes, and goes on by step."""
    pitches, notes = np.arange(lowest, lowest + 24), []
    pitch, loudness, detached = rng.choice(pitches), rng.uniform(55, 105), rng.choice([0, 0, 0.1, 0.6])
    for start, end, classes in chords:
        count = int(np.clip(rng.choice([2, 2, 3, 4, 6]) if rng.random() < busy else 1, 1, max(1, (end - start) / 0.11)))
        edges = np.linspace(start, end, count + 1) + rng.normal(0, 0.018, count + 1)
        for index in range(count):
            allowed = pitches[np.isin(pitches % 12, classes if index == 0 else (key + SCALE) % 12)]
            pitch = allowed[np.abs(allowed - pitch - rng.normal(0, 6 if rng.random() < 0.15 else 2)).argmin()]
            share = rng.uniform(0.4, 0.9) if rng.random() < detached else 1
            if rng.random() < 0.96:
                notes.append(
                    (
                        edges[index],
                        edges[index] + share * (edges[index + 1] - edges[index]),
                        pitch,
                        loudness * rng.lognormal(0, 0.1),
                    )
                )
    table = np.reshape(notes, (-1, 4))
    table[:-1, 1] = np.minimum(table[:-1, 1], table[1:, 0])
    return table[(table[:, 1] > table[:, 0] + 0.05) & (table[:, 0] > 0)]


def lines(rng: Rng, count: int) -> list[Table]:
    key, registers = int(rng.integers(12)), np.sort(rng.choice(REGISTERS, count, replace=False))
    chords = harmony(rng, key, log_uniform(rng, 0.3, 1.3))
    return [line(rng, chords, key, lowest, rng.uniform(0.05, 0.9 if count < 3 else 0.5)) for lowest in registers]


def strings(rng: Rng) -> Table:
    """Chords on six strings: strummed, plucked together, or picked one by one."""
    step, style, shift = log_uniform(rng, 0.13, 0.45), rng.dirichlet([0.6] * 3), rng.choice([0] * 6 + [-12, 5, 12])
    strokes, muting, loudness = [], rng.choice([0, 0.2, 0.7]), rng.uniform(55, 100)
    for start, end, classes in harmony(rng, int(rng.integers(12)), step * rng.choice([3, 4, 6])):
        fret = rng.integers(8) * (rng.random() < 0.6)
        shape = np.array([open + fret + ((classes - open - fret) % 12).min() for open in STRINGS])
        used = np.arange(rng.integers(3), 6 - rng.integers(2))
        for time in np.arange(start, end - 0.06, step):
            kind = rng.choice(3, p=style)
            chosen = [
                used[:: rng.choice([1, 1, -1])][: rng.integers(3, 7)],
                used[rng.random(len(used)) < 0.6],
                rng.choice(used, 1),
            ][kind]
            spread = rng.uniform(0.004, 0.025) if kind == 0 else rng.uniform(0, 0.006)
            until = time + step * rng.uniform(0.4, 0.95) if rng.random() < muting else end - rng.uniform(0, 0.08)
            force = loudness * rng.lognormal(0, 0.15)
            for place, string in enumerate(chosen if rng.random() < 0.75 else []):
                strokes.append(
                    (
                        time + place * spread + rng.normal(0, 0.006),
                        until,
                        shape[string] + shift,
                        force * rng.lognormal(0, 0.15),
                        string,
                    )
                )
    notes = np.array(strokes)
    for same in (4, 2):
        # Neither a string nor a pitch sounds twice at once.
        notes = notes[np.lexsort((notes[:, 0], notes[:, same]))]
        notes[:, 1] = np.minimum(
            notes[:, 1], np.where(np.diff(notes[:, same], append=-1) == 0, np.roll(notes[:, 0], -1), np.inf)
        )
    return np.asarray(notes[(notes[:, 1] > notes[:, 0] + 0.05) & (notes[:, 0] > 0), :4])
