"""What gets played: excerpts of real pieces, and improvisations that cover what those lack."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pretty_midi
from audio import TAKE_SECONDS, Rng, Table, log_uniform

ONSET, RELEASE, PITCH, VELOCITY, END = range(5)
LOWEST, HIGHEST = 21, 108
# The samples last no longer.
LONGEST_SECONDS = 5.8
FASTEST_REPEAT_SECONDS = 0.065

Stroke = tuple[float, float, float, float]


@dataclass
class Performance:
    notes: Table
    """A row for each note. Only `with_ends` adds END, the end of the sound under the pedal."""
    pedal: Table
    """Rows of down and up."""


def read_performance(path: Path) -> Performance:
    tracks = pretty_midi.PrettyMIDI(str(path)).instruments
    notes = sorted((n.start, n.end, n.pitch, n.velocity) for track in tracks for n in track.notes)
    pedal: list[tuple[float, float]] = []
    down = None
    for time, value in sorted((c.time, c.value) for t in tracks for c in t.control_changes if c.number == 64):
        if value >= 64 and down is None:
            down = time
        elif value < 64 and down is not None:
            pedal.append((down, time))
            down = None
    if down is not None:
        pedal.append((down, max(down, *(note[RELEASE] for note in notes)) + 1))
    return Performance(np.array(notes), np.array(pedal).reshape(-1, 2))


def excerpt(rng: Rng, piece: Performance) -> Performance:
    """Some of a piece, in another key and tempo, with another touch."""
    stretch = log_uniform(rng, 0.6, 1.7)
    start = rng.uniform(0, max(1, stretch * piece.notes[-1, ONSET] - TAKE_SECONDS))
    notes, pedal = piece.notes.copy(), piece.pedal * stretch - start
    notes[:, :PITCH] = notes[:, :PITCH] * stretch - start
    notes = notes[(notes[:, ONSET] > 0) & (notes[:, ONSET] < TAKE_SECONDS)]
    if not len(notes):
        return improvise(rng)
    notes[:, PITCH] += rng.integers(-7, 9)
    if rng.random() < 0.2:
        bass = rng.random() < 0.5
        doubled = notes[(notes[:, PITCH] < np.percentile(notes[:, PITCH], 25 if bass else 75)) == bass]
        notes = np.r_[notes, doubled + np.array([0, 0, -12 if bass else 12, -rng.uniform(0, 12)])]
    if rng.random() < 0.3:
        lengths = notes[:, RELEASE] - notes[:, ONSET]
        notes[:, RELEASE] = notes[:, ONSET] + lengths * rng.uniform(0.35, 1) * rng.uniform(0.8, 1.1, len(notes))
    swell = np.interp(notes[:, ONSET], np.linspace(0, TAKE_SECONDS, 7), rng.normal(0, 0.17, 7))
    melody = rng.uniform(0, 0.011) * (notes[:, PITCH] - notes[:, PITCH].mean())
    touch = rng.normal(0, rng.uniform(0.04, 0.2), len(notes))
    notes[:, VELOCITY] *= rng.uniform(33, 80) / notes[:, VELOCITY].mean() * np.exp(swell + melody + touch)
    if rng.random() < 0.12:
        notes = at_one_dynamic(rng, notes)
    if rng.random() < 0.2:
        pedal = pedal[:0]
    elif not len(pedal) and rng.random() < 0.55:
        pedal = legato_pedal(rng, notes)
    return Performance(notes, pedal)


def at_one_dynamic(rng: Rng, notes: Table) -> Table:
    """All soft or all hard. Where no stroke stands out, only the tone tells which."""
    notes = notes.copy()
    velocities = notes[:, VELOCITY].clip(1)
    notes[:, VELOCITY] = rng.uniform(20, 118) * (velocities / velocities.mean()) ** rng.uniform(0, 0.5)
    return notes


def legato_pedal(rng: Rng, notes: Table) -> Table:
    """Lifted as a note starts, and pressed again just after."""
    spans, down, bar = [], 0.0, rng.uniform(0.4, 3)
    for onset in np.sort(notes[:, ONSET]):
        if onset > down + bar:
            up = onset + rng.uniform(-0.03, 0.06)
            if rng.random() < 0.9:
                spans.append((down, up))
            down = up + rng.uniform(0.08, 0.3)
    return np.array([*spans, (down, TAKE_SECONDS + 1)])


def improvise(rng: Rng) -> Performance:
    """One to three voices of runs, repeats, trills, octaves and chords, anywhere on the keyboard."""
    scale = (np.array([0, 2, 4, 5, 7, 9, 11]) + rng.integers(12)) % 12
    accidentals = rng.choice([0.1, 0.25, 1.0], p=[0.5, 0.35, 0.15])
    keys = [key for key in range(LOWEST, HIGHEST + 1) if key % 12 in scale or rng.random() < accidentals]
    loudness, beat = rng.uniform(35, 95), rng.uniform(0.07, 0.14)
    strokes: list[Stroke] = []
    for _ in range(rng.choice([1, 2, 3], p=[0.3, 0.45, 0.25])):
        time = 0.0 if rng.random() < 0.7 else rng.uniform(0, 0.5)
        while time < TAKE_SECONDS:
            phrase, time = figure(rng, keys, time, beat, loudness * np.exp(rng.normal(0, 0.2)))
            strokes += phrase
    notes = np.array(strokes)
    return Performance(notes, legato_pedal(rng, notes) if rng.random() < 0.5 else np.zeros((0, 2)))


def figure(rng: Rng, keys: list[int], time: float, beat: float, loudness: float) -> tuple[list[Stroke], float]:
    """A few seconds of one kind of playing, and when they end."""
    trill, leap = int(rng.choice([1, 1, 1, 2, 7])), int(rng.choice([-3, -2, -1, -1, 1, 1, 2, 3]))
    wandering = list(rng.choice([-7, -4, -2, -1, -1, 0, 0, 1, 1, 2, 4, 7], 64))
    moves = [wandering, wandering, [0], [trill, -trill], [leap] * 8 + [-leap] * 8, [2, 2, 3, -7]][rng.integers(6)]
    step = beat * rng.choice([1, 1, 2, 2, 3, 4, 8, 16, 32])
    added = rng.choice([0, 0, 0, 1, 2, 3, 4] + [6, 9] * int(step > 0.3)) if step > 0.13 else 0
    octaves, legato, at = rng.random() < 0.2, rng.uniform(0.3, 1.15), int(rng.integers(len(keys)))
    strokes = []
    for index in range(max(1, int(rng.uniform(1.5, 5) / step))):
        at = abs(at + moves[index % len(moves)])
        at = min(at, 2 * (len(keys) - 1) - at)
        chord = [at + above for above in np.cumsum([0, *rng.choice([1, 2, 2, 2, 3, 3, 4], added)])]
        pitches = [keys[place] for place in chord if place < len(keys)] + [keys[at] + 12] * octaves
        for pitch in pitches:
            release = time + step * legato * rng.uniform(0.8, 1.1)
            strokes.append((time, release, float(pitch), loudness * np.exp(rng.normal(0, 0.14))))
        time += step
    return strokes, time


def with_rests(rng: Rng, performance: Performance) -> Performance:
    """Every few seconds, the hands and the foot all come off."""
    notes, pedal = performance.notes.copy(), performance.pedal.copy()
    stop = rng.uniform(1.5, 4)
    while stop < TAKE_SECONDS:
        resume = stop + rng.uniform(1.2, 2.5)
        notes, pedal = (spans[(spans[:, 0] < stop - 0.1) | (spans[:, 0] > resume)] for spans in (notes, pedal))
        for spans in (notes, pedal):
            spans[(spans[:, 0] < stop) & (spans[:, 1] > stop), 1] = stop
        stop = resume + rng.uniform(1.5, 4)
    return with_ends(Performance(notes[:, :END], pedal), LONGEST_SECONDS)


def playable(rng: Rng, performance: Performance, lead_ins: tuple[float, ...] = (0, 0.3, 1, 2)) -> Performance:
    """With human timing, perhaps a silent lead-in, one note at a time on each key, and END."""
    notes, pedal = performance.notes.copy(), performance.pedal
    notes[:, :PITCH] += rng.normal(0, rng.choice([0.001, 0.005, 0.01, 0.015]), (len(notes), 1))
    lead_in = rng.choice(lead_ins)
    kept: list[Stroke] = []
    next_onset: dict[float, float] = {}
    for onset, release, pitch, velocity in notes[np.argsort(-notes[:, ONSET])]:
        following = next_onset.get(pitch, np.inf)
        fits = lead_in <= onset < TAKE_SECONDS and LOWEST <= pitch <= HIGHEST
        if fits and following - onset >= FASTEST_REPEAT_SECONDS:
            kept.append((onset, max(release, onset + 0.035), pitch, np.clip(velocity, 14, 126)))
            next_onset[pitch] = onset
    pedal = pedal[(pedal[:, 1] > 0) & (pedal[:, 0] < TAKE_SECONDS)]
    return with_ends(Performance(np.array(kept[::-1]).reshape(-1, 4), pedal.clip(0)), LONGEST_SECONDS)


def with_ends(performance: Performance, longest_seconds: float = np.inf) -> Performance:
    """A note sounds until its key and the pedal are up, or the key is struck again. The notes are in onset order."""
    notes, pedal = np.pad(performance.notes, ((0, 0), (0, 1))), performance.pedal
    next_onset: dict[float, float] = {}
    for note in notes[::-1]:
        latest = min(next_onset.get(note[PITCH], np.inf), note[ONSET] + longest_seconds)
        note[RELEASE] = min(note[RELEASE], latest)
        holding = pedal[(pedal[:, 0] <= note[RELEASE]) & (note[RELEASE] < pedal[:, 1]), 1]
        note[END] = min(holding[0], latest) if len(holding) else note[RELEASE]
        next_onset[note[PITCH]] = note[ONSET]
    return Performance(notes, pedal)


def write_midi(notes: Table, path: Path) -> None:
    midi, track = pretty_midi.PrettyMIDI(resolution=960), pretty_midi.Instrument(0)
    track.notes = [pretty_midi.Note(int(n[VELOCITY]), int(n[PITCH]), n[ONSET], n[END]) for n in notes]
    midi.instruments.append(track)
    midi.write(str(path))
