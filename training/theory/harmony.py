"""The harmony's network. For each onset and each root: the chord, the key, and each pitch's spelling in that key."""

from pathlib import Path

import numpy as np
import torch
from audio import Rng
from sequences import Task, choice_loss, packed, yes_or_no_loss
from torch import Tensor

from theory.chords import QUALITIES
from theory.features import Features, leading_notes
from theory.library import Library
from theory.pianist import performed, recounted

SHARES = {"chopin": 15, "lieder": 17, "polish": 20, "baroque": 4, "keyboard": 7, "hymns": 2, "vienna4x22": 1, "pop": 30}
SHARES |= {"tunes": 10, "easy songs": 2, "swing": 1, "charts": 22, "exercises": 1}
# `crates/theory/src/harmony` has the same. A pitch has a usual name in each key, and one a comma flatter and sharper.
CHROMAS, NAMES, FLATTEST_USUAL = 9, 3, -3
OUTPUTS = [QUALITIES, 2, 1, 12 * NAMES]


def task(library: Library, tool: Path) -> Task:
    features = Features(tool, "harmony")

    def example(rng: Rng, onsets: int) -> tuple[np.ndarray, np.ndarray]:
        piece = performed(rng, library.any(rng, SHARES).excerpt(rng, onsets + 12))
        # The beats that were found are not always right.
        counted = recounted(rng, piece) if rng.random() < 0.25 else piece
        beats = counted.beat_times if rng.random() < 0.93 else None
        rows, row_of = features.of(counted, beats, int(rng.integers(4)) * (rng.random() < 0.2))
        notes, written = leading_notes(piece, row_of), piece.notes
        names, above = np.full((len(rows), 12), -1), written["spelling"] - written["signature"]
        if piece.is_notated:
            known = written["length"] >= 0
            names[row_of[known], (above[known] * 7 % 12).astype(int)] = (
                (above[known] - FLATTEST_USUAL) // 12 + 1
            ).clip(0, 2)
        key, gaps = 2 * (notes["signature"] * 7 % 12) + notes["is_minor"], np.diff(notes["start"], append=np.inf)
        is_new = np.where(notes["chord"] < 0, -1, np.diff(notes["chord"], prepend=-1) != 0)
        return rows, np.c_[notes["chord"], key, is_new, gaps.clip(0.08, 0.6), names]

    def batch(rng: Rng) -> tuple[Tensor, Tensor]:
        rows, targets = packed(rng, example, [64, 128, 200], 1024)
        chromas, rest = rows[..., : 12 * CHROMAS].unflatten(-1, (CHROMAS, 12)), rows[..., 12 * CHROMAS :]
        return torch.cat([torch.cat([chromas.roll(-root, -1).flatten(-2), rest], -1) for root in range(12)]), targets

    return Task("harmony", 64, 2, sum(OUTPUTS), 2000, batch, losses)


def losses(outputs: Tensor, targets: Tensor) -> dict[str, Tensor]:
    chord, key, change, names = outputs.unflatten(0, (12, -1)).permute(1, 2, 0, 3).split(OUTPUTS, -1)
    in_true_key = names.gather(2, (targets[..., 1] // 2).long()[..., None, None].expand(-1, -1, 1, 12 * NAMES))
    return {
        "chord": choice_loss(chord.flatten(2), targets[..., 0], targets[..., 3]),
        "key": 0.4 * choice_loss(key.flatten(2), targets[..., 1]),
        "change": 0.6 * yes_or_no_loss(change[..., 0].logsumexp(-1), targets[..., 2]),
        "spelling": 2 * choice_loss(in_true_key[:, :, 0].unflatten(-1, (12, NAMES)), targets[..., 4:]),
    }
