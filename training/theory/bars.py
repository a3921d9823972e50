"""The bars' network. For each beat: its place in its bar, and whether it is dotted.

It is small, and hears only some of its inputs at a time, so that it cannot learn pieces by heart.
"""

from pathlib import Path

import numpy as np
from audio import Rng
from sequences import Task, choice_loss, packed, yes_or_no_loss
from torch import Tensor

from theory import beats
from theory.features import Features
from theory.library import Library
from theory.pianist import performed, recounted

SHARES = beats.SHARES | {"tunes": 40, "easy songs": 20}
OUTPUTS = [beats.PLACES_IN_BAR, 1]
DROPPED = 0.1


def task(library: Library, tool: Path) -> Task:
    features = Features(tool, "bars")

    def example(rng: Rng, _: int) -> tuple[np.ndarray, np.ndarray]:
        piece = performed(rng, library.any(rng, SHARES).excerpt(rng, int(rng.integers(80, 320))))
        piece = recounted(rng, piece) if piece.freedom is None and rng.random() < 0.12 else piece
        assert piece.beat_times is not None
        first = min(int(np.ceil(piece.notes["beat"].min())), len(piece.beat_times) - 2)
        numbers = np.arange(first, np.clip(int(piece.notes["beat"].max()) + 1, first + 2, len(piece.beat_times)))
        # In concert pieces the tracker drops a beat now and then, and misplaces others.
        slips = float(piece.freedom is None)
        numbers = numbers[(rng.random(len(numbers)) > slips * rng.choice([0, 0, 0.02])) | (numbers < first + 2)]
        times, is_astray = piece.beat_times[numbers], rng.random(len(numbers)) < slips * rng.uniform(0, 0.12)
        rows = features.of(piece, times + np.gradient(times) * rng.normal(0, 0.2, len(times)) * is_astray)[0]
        rows = rows * (rng.random(rows.shape) > DROPPED) * (rng.random(rows.shape[1]) > DROPPED) / (1 - DROPPED) ** 2
        places = beats.place_in_bar(numbers, piece.beats_per_bar)
        return rows.astype(np.float32), np.c_[places, np.full(len(rows), piece.is_compound)]

    return Task("bars", 80, 2, sum(OUTPUTS), 6000, lambda rng: packed(rng, example, [48, 80, 128], 1536), losses)


def losses(outputs: Tensor, targets: Tensor) -> dict[str, Tensor]:
    place, compound = outputs.split(OUTPUTS, -1)
    return {
        "place": choice_loss(place, targets[..., 0]),
        "compound": 0.4 * yes_or_no_loss(compound[..., 0], targets[..., 1]),
    }
