"""The notation's network. For each note, given the beats: its hand, its written place in its beat, and its end."""

from pathlib import Path

import numpy as np
from audio import Rng
from sequences import Task, choice_loss, packed, yes_or_no_loss
from torch import Tensor

from theory.features import Features
from theory.library import Library
from theory.pianist import performed, recounted
from theory.pieces import Piece

SHARES = {"chopin": 27, "lieder": 12, "polish": 21, "baroque": 13, "keyboard": 13, "hymns": 2.5, "vienna4x22": 2}
SHARES |= {"tunes": 16, "easy songs": 3, "charts": 2, "exercises": 5}
# `crates/theory/src/notation` has the same: the places in a beat, in 144ths, where it is cut in 16, 18 or 24.
TICKS = 144
PLACES = np.unique(np.concatenate([np.arange(0, TICKS, TICKS // parts) for parts in (16, 18, 24)]))
# A note ends before its hand's next one, with it, or after it. Or it is a grace note.
ENDINGS = 4
OUTPUTS = [1, len(PLACES), ENDINGS]


def endings(piece: Piece) -> np.ndarray:
    notes, kinds = piece.notes, np.full(len(piece.notes), -1)
    for is_left in (False, True):
        own = ((notes["staff"] == 2) == is_left) & (notes["length"] > 0)
        places = np.r_[np.unique(notes["beat"][own]), np.nan]
        beyond = (notes["beat"] + notes["length"])[own] - places[np.searchsorted(places, notes["beat"][own]) + 1]
        kinds[own] = np.where(np.isnan(beyond), -1, 1 + (beyond > 0.01) - (beyond < -0.01))
    return np.where(notes["length"] == 0, 3, kinds)


def task(library: Library, tool: Path) -> Task:
    features = Features(tool, "notation")

    def example(rng: Rng, count: int) -> tuple[np.ndarray, np.ndarray]:
        score = library.any(rng, SHARES).excerpt(rng, count // 2 + 12)
        # A singer is no hand.
        if np.any(score.notes["staff"] > 0):
            score.notes = score.notes[score.notes["staff"] > 0]
        piece = performed(rng, score)
        piece = recounted(rng, piece) if rng.random() < 0.25 else piece
        assert piece.beat_times is not None
        # Someone who plays to a click is not quite on it.
        error = rng.normal(0, rng.choice([0.003, 0.01, 0.025], p=[0.5, 0.3, 0.2]), len(piece.beat_times))
        rows, row_of = features.of(piece, piece.beat_times + error, int(rng.integers(4)) * (rng.random() < 0.2))
        notes = piece.notes
        place = np.abs(notes["beat"][:, None] % 1 * TICKS - np.r_[PLACES, TICKS]).argmin(1) % len(PLACES)
        targets = np.c_[notes["staff"] == 2, place, endings(piece)]
        return rows, np.where(notes["length"][:, None] < 0, -1, targets)[np.argsort(row_of)]

    return Task("notation", 112, 3, sum(OUTPUTS), 2500, lambda rng: packed(rng, example, [128, 256], 4096), losses)


def losses(outputs: Tensor, targets: Tensor) -> dict[str, Tensor]:
    hand, place, ending = outputs.split(OUTPUTS, -1)
    return {
        "hand": 2 * yes_or_no_loss(hand[..., 0], targets[..., 0]),
        "place": choice_loss(place, targets[..., 1]),
        "ending": 0.4 * choice_loss(ending, targets[..., 2]),
    }
