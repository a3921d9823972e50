"""Plays a score with rubato, touch and pedal, and mishears it as the detector would."""

from dataclasses import replace

import numpy as np
import scipy.signal
from audio import Rng, Table

from theory.chords import QUALITIES
from theory.pieces import Piece, extended

SHORTEST_GAP_SECONDS = 0.05
# In `length`, for a note that is not in the score.
NOT_WRITTEN = -1


def performed(rng: Rng, piece: Piece) -> Piece:
    """In any key, with `beat_times`, and with its notes as they are heard."""
    notes = piece.notes
    if piece.beat_times is None:
        if rng.random() < 0.45 and np.any(notes["staff"] > 0):
            notes = notes[notes["staff"] > 0]
        notes = notes[np.unique(notes["beat"] * 720 * 128 + notes["pitch"], return_index=True)[1]]
        piece = played(rng, replace(piece, notes=swung(notes, piece.swing)))
    else:
        piece = retimed(rng, piece)
    notes, shift = piece.notes, int(rng.integers(-5, 7))
    notes["pitch"] = (notes["pitch"] + shift).clip(21, 108)
    signature = (notes["signature"] + 7 * shift + 6) % 12 - 6
    notes["spelling"] += signature - notes["signature"]
    notes["signature"], notes["chord"] = (
        signature,
        np.where(notes["chord"] < 0, -1, (notes["chord"] + QUALITIES * shift) % (12 * QUALITIES)),
    )
    return misheard(rng, piece)


def swung(notes: np.ndarray, share: float) -> np.ndarray:
    """With each second eighth moved to this share of its beat."""
    if share != 0.5:
        edges = notes["beat"], notes["beat"] + notes["length"]
        start, end = (edge // 1 + np.interp(edge % 1, [0, 0.5, 1], [0, share, 1]) for edge in edges)
        notes["beat"], notes["length"] = start, end - start
    return notes


def wander(rng: Rng, places: Table, memory: float) -> Table:
    """Noise with a standard deviation of 1, which keeps its value for about `memory`."""
    grid, keep = np.arange(places[0], places[-1] + memory / 2, memory / 4), np.exp(-0.25)
    steps = rng.standard_normal(len(grid))
    steps[1:] *= np.sqrt(1 - keep**2)
    return np.asarray(np.interp(places, grid, scipy.signal.lfilter([1], [1, -keep], steps)))


def retimed(rng: Rng, piece: Piece) -> Piece:
    """A real performance, at another tempo and perhaps with more rubato."""
    assert piece.beat_times is not None
    old = np.maximum.accumulate(piece.beat_times) + 1e-4 * np.arange(len(piece.beat_times))
    rubato = rng.choice([0, 0.04, 0.1]) * wander(rng, np.arange(len(old), dtype=float), rng.choice([2, 8]))
    new = np.cumsum(np.diff(old, prepend=old[0]) * np.exp(rng.normal(0, 0.12) + rubato))
    notes = piece.notes
    notes["start"] = extended(notes["start"], old, new) + rng.normal(0, 0.005, len(notes))
    notes["end"] = extended(notes["end"], old, new)
    pedal = extended(piece.pedal, old, new) if rng.random() < 0.7 else piece.pedal[:0]
    return replace(piece, beat_times=new, pedal=pedal)


def beat_seconds(rng: Rng, piece: Piece, places: Table) -> float:
    if piece.freedom is not None:
        return piece.beat_seconds
    per_beat = len(places) / max(places[-1] - places[0], 1)
    seconds = per_beat**0.45 / 2.5 * rng.lognormal(0, 0.4)
    if np.isfinite(piece.beat_seconds) and rng.random() < 0.6:
        seconds = piece.beat_seconds * rng.lognormal(0, 0.22)
    if rng.random() < (0.3 if per_beat > 2.5 or piece.beats_per_bar == 3 else 0.2):
        # As in a concert.
        seconds = min(seconds, per_beat / 7.3 * rng.lognormal(0, 0.25))
    quick = np.sort(np.diff(places, append=places[-1] + 1))[len(places) // 4]
    return float(np.clip(max(seconds, rng.uniform(0.06, 0.09) / quick), 0.16, 3.2))


def timing(rng: Rng, piece: Piece, places: Table) -> tuple[Table, float]:
    """When each of these places is reached, and how freely the pianist plays."""
    seconds, bar = beat_seconds(rng, piece, places), piece.beats_per_bar
    freedom = np.exp(rng.uniform(-1.5, 0.55)) * (seconds / 0.6) ** 0.4 if piece.freedom is None else piece.freedom
    gaps, count = np.diff(places, append=places[-1] + 1), len(places)
    to_phrase_end = -(places + gaps - 1e-6 - bar * rng.integers(4)) % (4 * bar)
    is_before_beat, is_before_bar = (places + gaps + 1e-6) % 1 < 1e-3, (places + gaps + 1e-6) % bar < 1e-3
    stretch = freedom * (
        0.09 * wander(rng, places, 12)
        + 0.07 * wander(rng, places, 1.2)
        + 0.06 * rng.standard_normal(count)
        + rng.uniform(0, 0.4) * np.exp(-to_phrase_end / 1.2)
        + rng.exponential(0.07) * is_before_bar * rng.exponential(1, count)
        + rng.normal(0.03, 0.04) * is_before_beat * (gaps < 1)
        + rng.normal(0.05, 0.06) * (places % 1 == 0) * (gaps < 1)
        + rng.normal(0, 0.04, bar)[places.astype(int) % bar]
    )
    # A short note after a long one is clipped, and now and then the music waits.
    stretch += min(4 * freedom, 1) * rng.normal(-0.08, 0.1) * (gaps < 0.4 * np.roll(gaps, 1)) * is_before_beat
    stretch += (rng.random(count) < 0.012 * freedom * gaps.clip(0, 2) ** 2) * rng.uniform(0.3, 1.1, count)
    lengths = np.maximum(gaps * seconds * np.exp(stretch), SHORTEST_GAP_SECONDS)
    chances = (gaps > 0.9) * (places % 1 == 0) * gaps.clip(0, 2) * (np.arange(count) > 5)
    if freedom and chances.any() and rng.random() < (0.1 if piece.freedom is None else 0.3):
        for fermata in rng.choice(count, 1 + int(rng.integers(1 + count // 50)), p=chances / chances.sum()):
            lengths[fermata] += seconds * rng.uniform(0.7, 3.2)
            lengths[fermata - 2 : fermata] *= 1 + rng.choice([0, 0.1, 0.2]) * np.array([0.5, 1])
    return np.cumsum(lengths) - lengths, freedom


def played(rng: Rng, piece: Piece) -> Piece:
    notes, count = piece.notes, len(piece.notes)
    places, chord = np.unique(notes["beat"], return_inverse=True)
    places = np.r_[places, places[-1] + 1]
    times, freedom = timing(rng, piece, places)
    notes["start"] = times[chord] + rng.normal(0, rng.uniform(0.003, 0.012), count)
    if piece.freedom is not None:
        notes["start"] += rng.normal(0, rng.uniform(0, 0.022), len(places))[chord]
    rank, size = np.arange(count) - np.searchsorted(chord, chord), np.bincount(chord)[chord]
    is_top, is_left = rank == size - 1, notes["staff"] == 2
    hands_apart = rng.normal(0.008, 0.012 * freedom, len(places)) - (rng.random(len(places)) < 0.03 * freedom) * 0.07
    # An ordinary player's hands may differ in nothing but their notes.
    voicing = 1.0 if piece.freedom is None else rng.choice([0, 0.5, 1])
    notes["start"] += voicing * is_left * hands_apart[chord]
    is_rolled = (rng.random(len(places)) < rng.choice([0.01, 0.04, 0.2]))[chord] & (size > 2) & (notes["length"] >= 0.5)
    notes["start"] += is_rolled * (rank - 0.7 * (size - 1)) * rng.uniform(0.02, 0.06)
    is_grace = notes["length"] == 0
    notes["start"] -= is_grace * rng.uniform(0.06, 0.16, count)

    written = extended(notes["beat"] + notes["length"], places, times) - times[chord]
    is_detached = wander(rng, places, 4)[chord] + 0.7 * is_left * rng.normal(0.3, 1) > rng.normal(0.8, 0.7)
    held = written * rng.uniform(0.75, 1.05) * rng.lognormal(0, 0.18, count) + rng.uniform(0, 0.03)
    held = np.where(is_detached & (notes["length"] <= 1), np.minimum(held, rng.lognormal(-2.2, 0.35, count)), held)
    notes["end"] = notes["start"] + np.where(is_grace, 0.08, held.clip(0.03))

    accents = rng.uniform(-0.01, 0.07, 2) @ np.array([notes["beat"] % 1 == 0, notes["beat"] % piece.beats_per_bar == 0])
    force = 0.2 * wander(rng, places, 8)[chord] + 0.06 * wander(rng, places, 0.7)[chord] + rng.normal(0, 0.09, count)
    force += voicing * (rng.uniform(0.05, 0.3) * is_top * ~is_left + rng.uniform(0, 0.005) * (notes["pitch"] - 60))
    force = (force + accents) * (1 if piece.freedom is None else rng.uniform(0.2, 1))
    notes["velocity"] = rng.uniform(42, 75) * np.exp(force + rng.uniform(0, 0.1) * np.log(written.clip(0.1, 2) / 0.4))

    beat_times = extended(np.arange(places[-1] + 2), places, times)
    pedal = pedalling(rng, piece, places[:-1], times[:-1])
    if piece.freedom is None:
        notes = np.r_[notes, trills(rng, notes[is_top & (written > 0.3)])]
    is_dry = rng.random() < (0.15 if piece.freedom is None else 0.6)
    return replace(piece, notes=notes, beat_times=beat_times, pedal=pedal[:0] if is_dry else pedal)


def trills(rng: Rng, long_notes: np.ndarray) -> np.ndarray:
    """The tables of notes leave ornaments out."""
    added = [long_notes[:0]]
    for note in long_notes[rng.random(len(long_notes)) < rng.choice([0, 0.02, 0.1])]:
        gap = rng.uniform(0.06, 0.09)
        count = 2 if rng.random() < 0.5 else max(2, min(int((note["end"] - note["start"]) / gap), 24))
        turns = np.repeat(note, count)
        turns["start"] += gap * np.arange(1, count + 1)
        turns["end"], turns["length"] = turns["start"] + gap, NOT_WRITTEN
        turns["pitch"][::2] += rng.choice([1, 2, 2, -1])
        added.append(turns)
    return np.concatenate(added)


def pedalling(rng: Rng, piece: Piece, places: Table, times: Table) -> Table:
    chords = piece.notes["chord"][np.searchsorted(piece.notes["beat"], places)]
    on_bar, on_beat, is_new = places % piece.beats_per_bar == 0, places % 1 == 0, np.diff(chords, prepend=-1) != 0
    chance = np.maximum.reduce(
        [rng.uniform(0.3, 0.95) * is_new, rng.uniform(0.5, 1) * on_bar, rng.uniform(0, 1) ** 3 * on_beat]
    )
    changes = times[rng.random(len(chance)) < chance + rng.uniform(0, 0.12)]
    if len(changes) < 2:
        return np.zeros((0, 2))
    down = changes[:-1] + rng.uniform(0.08, 0.25, len(changes) - 1)
    up = changes[1:] + rng.normal(0.03, 0.04, len(down))
    up = np.where(rng.random(len(down)) < rng.uniform(0, 0.6), down + (up - down) * rng.uniform(0.2, 1, len(down)), up)
    is_used = wander(rng, changes, 5)[:-1] < rng.normal(0.4, 1.4)
    up = np.minimum(up, changes[1:] + 0.075)
    return np.c_[down, up][is_used & (up > down + 0.15)]


def misheard(rng: Rng, piece: Piece) -> Piece:
    notes, pedal = piece.notes, piece.pedal
    if len(pedal):
        # Under the pedal a key's release can hardly be heard.
        span = np.searchsorted(pedal[:, 1], notes["end"]).clip(0, len(pedal) - 1)
        down, up = pedal[span].T
        guess = notes["start"] + np.sqrt((notes["end"] - notes["start"]).clip(0.03) * 0.4) * rng.lognormal(
            0, 0.5, len(notes)
        )
        is_missed = rng.random(len(pedal)) < rng.choice([0.1, 0.3, 1], p=[0.5, 0.3, 0.2])
        heard = np.where(is_missed[span], up, np.clip(guess, down + 0.005, up - 0.005))
        notes["end"] = np.where((down < notes["end"]) & (notes["end"] < up), heard, notes["end"])
        pedal = pedal[~is_missed]
    lengths = (notes["end"] - notes["start"]) * rng.lognormal(0, 0.15, len(notes)) + rng.uniform(0, 0.06)
    notes["end"] = notes["start"] + np.minimum(lengths, rng.lognormal(1.3, 0.5, len(notes))).clip(0.03)
    notes["velocity"] = (notes["velocity"] * rng.lognormal(0, 0.09, len(notes))).clip(8, 127)

    share = rng.choice([0.005, 0.02, 0.06])
    ghosts = notes[rng.random(len(notes)) < share / 2]
    ghosts["pitch"] = (ghosts["pitch"] + rng.choice([12, 12, -12, 19, 24], len(ghosts))).clip(21, 108)
    ghosts["velocity"], ghosts["length"] = 0.7 * ghosts["velocity"], NOT_WRITTEN
    is_kept = rng.random(len(notes)) > share * (50 / notes["velocity"]) ** 2
    notes = np.r_[notes[is_kept | (np.arange(len(notes)) == 0)], ghosts]
    notes = notes[np.lexsort((notes["start"], notes["pitch"]))]
    restruck = np.where(np.diff(notes["pitch"], append=0) == 0, np.roll(notes["start"], -1), np.inf)
    notes["end"] = np.minimum(notes["end"], restruck)
    return replace(piece, notes=notes[np.argsort(notes["start"])], pedal=pedal)


def recounted(rng: Rng, piece: Piece) -> Piece:
    """The same performance, as someone else might count it."""
    assert piece.beat_times is not None
    if piece.beats_per_bar > 4:
        return piece
    ways: list[tuple[float, int, bool]] = [(2, 4, False), (0.5, 2, False), (0.5, 4, False)]
    if piece.is_compound:
        ways = [(3, 3, False), (1, 6 - piece.beats_per_bar, True)]
    elif piece.beats_per_bar == 3:
        ways = [(1 / 3, 2, True)]
    factor, bar, is_compound = ways[rng.integers(len(ways))]
    notes, beats = piece.notes.copy(), np.arange(len(piece.beat_times), dtype=float)
    notes["beat"] = np.round(notes["beat"] * factor * 2160) / 2160
    notes["length"] = np.where(notes["length"] < 0, NOT_WRITTEN, notes["length"] * factor)
    times = extended(np.arange(len(beats) * factor + 2) / factor, beats, piece.beat_times)
    if not 0.15 < np.median(np.diff(times)) < 3:
        return piece
    return replace(piece, notes=notes, beats_per_bar=bar, is_compound=is_compound, beat_times=times)
