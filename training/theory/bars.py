"""The bars' network. For each beat: its place in its bar, and whether it is dotted.

It is small, and hears only some of its inputs at a time, so that it cannot learn pieces by heart.
"""

from pathlib import Path

import numpy as np
from audio import Rng
from sequences import Task, choice_loss, packed, yes_or_no_loss
from torch import Tensor

from theory.beats import PLACES_IN_BAR, SHARES, place_in_bar
from theory.features import Features
from theory.pianist import performed, recounted
from theory.pieces import Library

DROPPED = 0.1


def task(library: Library, tool: Path) -> Task:
    features = Features(tool, "bars")

    def example(rng: Rng, _: int) -> tuple[np.ndarray, np.ndarray]:
        piece = performed(rng, library.any(rng, SHARES).excerpt(rng, int(rng.integers(80, 320))))
        piece = recounted(rng, piece) if rng.random() < 0.12 else piece
        assert piece.beat_times is not None
        first = int(np.ceil(piece.notes["beat"].min()))
        numbers = np.arange(min(first, len(piece.beat_times) - 2), len(piece.beat_times))
        # The tracker drops a beat now and then, and misplaces others.
        numbers = numbers[(rng.random(len(numbers)) > rng.choice([0, 0.02])) | (numbers < numbers[0] + 2)]
        times = piece.beat_times[numbers]
        times = times + np.gradient(times) * rng.normal(0, 0.2, len(times)) * (
            rng.random(len(times)) < rng.uniform(0, 0.12)
        )
        rows = features.of(piece, times)[0]
        rows = rows * (rng.random(rows.shape) > DROPPED) * (rng.random(rows.shape[1]) > DROPPED) / (1 - DROPPED) ** 2
        targets = np.c_[place_in_bar(numbers, piece.beats_per_bar), np.full(len(rows), piece.is_compound)]
        return rows.astype(np.float32), targets

    return Task("bars", 48, 2, PLACES_IN_BAR + 1, 2000, lambda rng: packed(rng, example, [48, 80, 128], 1536), losses)


def losses(outputs: Tensor, targets: Tensor) -> dict[str, Tensor]:
    return {
        "place": choice_loss(outputs[..., :-1], targets[..., 0]),
        "compound": 0.4 * yes_or_no_loss(outputs[..., -1], targets[..., 1]),
    }
