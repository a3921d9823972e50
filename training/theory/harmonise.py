"""Gives a score its chords by rule, since no classical piece that we may learn from has them.

The rules know what a listener does not: each note's spelling, written length and place in the bar. So their labels
are worth learning from.
"""

import numpy as np
from audio import Table

from theory.chords import CHORDS, QUALITIES

# The cost of naming each of the first kinds of chord. In these scores the others are passing notes and suspensions.
NAMING = [0.0, 0.0, 0.05, 0.45, 0.25, 0.12, 0.25, 0.1, 0.5]
FLATTEST, SPELLINGS = -20, 45
ROOTS = np.arange(-10, 15)
# For the root, the third, the fifth and the seventh: the cost of lacking it, and the gain of having it in the bass.
MISSING, IN_THE_BASS = np.array([0.7, 0.35, 0.1, 0.7]), np.array([0.5, 0.38, 0.3, 0.25])
# What a note outside the chord costs, if it leaves by step and if not.
PASSING, FOREIGN = 0.45, 1.7
CHANGE_ON_BEAT, CHANGE_OFF_BEAT = 0.22, 0.6


def members() -> Table:
    """Their four notes × spellings × chords."""
    table = np.zeros((4, SPELLINGS, len(ROOTS), len(NAMING)))
    for quality, notes in enumerate(list(CHORDS.values())[: len(NAMING)]):
        for place, above in enumerate(notes):
            table[place, ROOTS + above - FLATTEST, np.arange(len(ROOTS)), quality] = 1
    return table.reshape(4, SPELLINGS, -1)


OUTSIDE, LACKING, FOOTING = (
    1 - members().sum(0),
    np.tensordot(MISSING, members(), 1),
    np.tensordot(IN_THE_BASS, members(), 1),
)


def leaves_by_step(notes: np.ndarray) -> np.ndarray:
    starts, ends = (
        np.round(beats * 48) * 256 + notes["pitch"] for beats in (notes["beat"], notes["beat"] + notes["length"])
    )
    return np.asarray(np.isin(ends[:, None] + [-2, -1, 1, 2], starts).any(1))


def cells_of(notes: np.ndarray, parts: int) -> tuple[Table, Table, np.ndarray]:
    """For each part of a beat: how much of each spelling it has, what that costs outside a chord, and its bass."""
    start, end = notes["beat"] * parts, (notes["beat"] + notes["length"]) * parts
    counts = (np.ceil(end - 1e-3) - np.floor(start + 1e-3)).clip(0).astype(int)
    note = np.repeat(np.arange(len(notes)), counts)
    cell = (start + 1e-3).astype(int)[note] + np.arange(len(note)) - np.searchsorted(note, note)
    share = np.minimum(end[note], cell + 1) - np.maximum(start[note], cell)
    spelling = (notes["spelling"] - FLATTEST).clip(0, SPELLINGS - 1).astype(int)[note]
    (heard, cost), bass = np.zeros((2, int(end.max()) + 2, SPELLINGS)), np.full(int(end.max()) + 2, 128 * SPELLINGS)
    np.add.at(heard, (cell, spelling), share)
    np.add.at(
        cost,
        (cell, spelling),
        share * np.where(leaves_by_step(notes), PASSING * (1 + notes["length"] / 2).clip(1, 2), FOREIGN)[note],
    )
    np.minimum.at(bass, cell, notes["pitch"][note].astype(int) * SPELLINGS + spelling)
    # A doubled note counts for little more, and a thick chord for no more than a thin one.
    return heard, np.sqrt(cost * np.minimum(cost, FOREIGN) * 3 / np.maximum(heard.sum(1, keepdims=True), 2)), bass


def harmonise(notes: np.ndarray, beats_per_bar: int, is_compound: bool) -> Table:
    """The chord at each note's onset. No chord is sought across a bar line: it is named again there."""
    parts = 3 if is_compound else 2
    width = parts * beats_per_bar
    heard, cost, bass = (np.concatenate([it, it[-1:].repeat(-len(it) % width, 0)]) for it in cells_of(notes, parts))
    heard, cost, bass = (it.reshape(-1, width, *it.shape[1:]) for it in (heard, cost, bass))
    distance = np.abs(np.repeat(ROOTS, len(NAMING)) - np.median(notes["signature"]) - 2)
    naming = np.tile(NAMING, len(ROOTS)) + 0.02 * (distance - 3).clip(0) + 0.5

    # For all bars at once: the best cost of the first so many cells, and the chord in each cell on that way.
    best, ways = [np.zeros(len(heard))], [np.zeros(bass.shape, int)]
    for last in range(1, width + 1):
        best.append(np.full(len(heard), np.inf))
        ways.append(np.zeros(bass.shape, int))
        for first in range(last):
            fit = (heard[:, first:last].sum(1) < 0.05) @ LACKING + naming
            fit -= FOOTING[bass[:, first : min(last, first + parts)].min(1) % SPELLINGS]
            costs = cost[:, first:last].sum(1) @ OUTSIDE / parts + np.sqrt((last - first) / parts) * fit
            total = best[first] + costs.min(1) + (CHANGE_OFF_BEAT if first % parts else CHANGE_ON_BEAT)
            wins = total < best[last]
            best[last][wins], ways[last][wins] = total[wins], ways[first][wins]
            ways[last][wins, first:] = costs.argmin(1)[wins, None]
    chords = ways[-1].ravel()[(notes["beat"] * parts + 1e-3).astype(int)]
    return np.asarray(QUALITIES * (ROOTS[chords // len(NAMING)] * 7 % 12) + chords % len(NAMING), float)
