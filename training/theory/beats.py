"""The beats' network. For each onset: its place in its beat, the beat's length, and the beat's place in its bar."""

from pathlib import Path

import numpy as np
import torch
from audio import Rng
from sequences import Task, choice_loss, packed, yes_or_no_loss
from torch import Tensor

from theory.features import Features, leading_notes
from theory.pianist import performed, recounted
from theory.pieces import Library, extended

SHARES = {"chopin": 0.33, "lieder": 0.28, "polish": 0.28, "vienna4x22": 0.03, "pop with bars": 0.08}
# `crates/theory/src/beats/beliefs.rs` has the same.
PHASES, PERIODS, SHORTEST_BEAT, LONGEST_BEAT = 24, 40, 0.14, 3.6
# Each beat of a bar of two, of three and of four.
PLACES_IN_BAR = 9
OUTPUTS = [PHASES, PERIODS, PLACES_IN_BAR, 1, 1]


def place_in_bar(beats: np.ndarray, beats_per_bar: int) -> np.ndarray:
    return np.asarray({2: 0, 3: 2, 4: 5}[beats_per_bar] + beats % beats_per_bar)


def task(library: Library, tool: Path) -> Task:
    features = Features(tool, "beats")

    def example(rng: Rng, onsets: int) -> tuple[np.ndarray, np.ndarray]:
        piece = performed(rng, library.any(rng, SHARES).excerpt(rng, onsets + 12))
        has_bpm, has_lines, has_metre = rng.random(3) < [0.1, 0.1, 0.06]
        if (has_bpm or has_lines) and rng.random() < 0.4:
            piece = recounted(rng, piece)
        assert piece.beat_times is not None
        bar, times, numbers = piece.beats_per_bar, piece.beat_times, np.arange(len(piece.beat_times), dtype=float)
        first, last = int(piece.notes["beat"].min()), int(piece.notes["beat"].max()) + 1
        lines = times[-(-first // bar) * bar : last : bar]
        bpm = 60 / np.median(np.diff(times[first : last + 1])) * rng.lognormal(0, 0.1)
        given = lines[int(rng.integers(max(1, len(lines) - 1))) :][: rng.integers(1, 6)]
        rows, row_of = features.of(piece, None, 0, has_metre, bpm * has_bpm, list(given) if has_lines else [])

        notes = leading_notes(piece, row_of)
        beats = np.where(notes["length"] > 0, notes["beat"], extended(notes["start"], times, numbers))
        steps = np.round(beats * PHASES)
        # Only a written note is on the beat. An ornament is at least a step off.
        steps += (notes["length"] <= 0) * (steps % PHASES == 0) * np.where(notes["length"] == 0, -1, 1)
        seconds = extended(beats + 0.5, numbers, times) - extended(beats - 0.5, numbers, times)
        period = np.log(seconds.clip(SHORTEST_BEAT, LONGEST_BEAT) / SHORTEST_BEAT) / np.log(
            LONGEST_BEAT / SHORTEST_BEAT
        )
        place = place_in_bar(steps // PHASES, bar)
        is_downbeat = steps % (PHASES * bar) == 0
        return rows, np.c_[
            steps % PHASES, period * (PERIODS - 1), place, is_downbeat, np.full(len(rows), piece.is_compound)
        ]

    return Task("beats", 160, 3, sum(OUTPUTS), 5000, lambda rng: packed(rng, example, [96, 160, 256], 3840), losses)


def losses(outputs: Tensor, targets: Tensor) -> dict[str, Tensor]:
    phase, period, place, downbeat, compound = outputs.split(OUTPUTS, -1)
    blurred = (-0.5 * (torch.arange(PERIODS) - targets[..., 1:2]) ** 2).softmax(-1)
    is_on_beat = phase[..., 0] - phase[..., 1:].logsumexp(-1)
    return {
        "phase": 0.6 * choice_loss(phase, targets[..., 0]),
        "beat": 1.5 * yes_or_no_loss(is_on_beat, (targets[..., 0] == 0).float()),
        "period": -0.4 * (blurred * period.log_softmax(-1)).sum(-1).mean(),
        "place": 0.4 * choice_loss(place, targets[..., 2]),
        "downbeat": 1.5 * yes_or_no_loss(downbeat[..., 0], targets[..., 3]),
        "compound": 0.3 * yes_or_no_loss(compound[..., 0], targets[..., 4]),
    }
