"""The beats' network. For each onset: its place in its beat, the beat's length and place in its bar, and any pause."""

from pathlib import Path

import numpy as np
import scipy.ndimage
import torch
from audio import Rng
from sequences import Task, choice_loss, packed, yes_or_no_loss
from torch import Tensor

from theory.features import Features, leading_notes
from theory.library import Library
from theory.pianist import performed, recounted
from theory.pieces import BEATS_IN_BARS, extended

SHARES = {"chopin": 17, "lieder": 15, "polish": 17, "baroque": 11, "keyboard": 10, "vienna4x22": 1.5, "hymns": 1.5}
SHARES |= {"pop with bars": 6, "tunes": 20, "easy songs": 8, "swing": 4, "charts": 1.5, "exercises": 0.5}
# `crates/theory/src/beats/beliefs.rs` has the same.
PHASES, PERIODS, SHORTEST_BEAT, LONGEST_BEAT = 24, 40, 0.14, 3.6
PLACES_IN_BAR = sum(BEATS_IN_BARS)
OUTPUTS = [PHASES, PERIODS, PLACES_IN_BAR, 1, 1, 1]
# A beat that is this many times as long as those around it holds a pause.
PAUSED = 1.5


def place_in_bar(beats: np.ndarray, beats_per_bar: int) -> np.ndarray:
    return np.asarray(sum(BEATS_IN_BARS[: BEATS_IN_BARS.index(beats_per_bar)]) + beats % beats_per_bar)


def task(library: Library, tool: Path) -> Task:
    features = Features(tool, "beats")

    def example(rng: Rng, onsets: int) -> tuple[np.ndarray, np.ndarray]:
        piece = performed(rng, library.any(rng, SHARES).excerpt(rng, onsets + 12))
        has_bpm, has_lines, has_metre = rng.random(3) < [0.2, 0.1, 0.12]
        if (has_bpm or has_lines) and rng.random() < 0.3:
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
        usual = scipy.ndimage.median_filter(lengths := np.diff(times), 7, mode="mirror")
        unpaused = np.cumsum(np.r_[times[0], np.where(lengths > PAUSED * usual, usual, lengths)])
        seconds = extended(beats + 0.5, numbers, unpaused) - extended(beats - 0.5, numbers, unpaused)
        waits = np.diff(notes["start"], append=0) - np.diff(beats, append=0) * seconds
        is_pause = np.r_[(waits > (PAUSED - 0.9) * seconds)[:-1], -1]
        period = np.log(seconds.clip(SHORTEST_BEAT, LONGEST_BEAT) / SHORTEST_BEAT) / np.log(
            LONGEST_BEAT / SHORTEST_BEAT
        )
        place = place_in_bar(steps // PHASES, bar)
        is_downbeat = steps % (PHASES * bar) == 0
        is_compound = np.full(len(rows), piece.is_compound)
        return rows, np.c_[steps % PHASES, period * (PERIODS - 1), place, is_downbeat, is_compound, is_pause]

    def batch(rng: Rng) -> tuple[Tensor, Tensor]:
        return packed(rng, example, [96, 160, 256], 3840)

    return Task("beats", 192, 4, sum(OUTPUTS), 14000, batch, losses, dropout=0.08)


def losses(outputs: Tensor, targets: Tensor) -> dict[str, Tensor]:
    phase, period, place, downbeat, compound, pause = outputs.split(OUTPUTS, -1)
    blurred = (-0.5 * (torch.arange(PERIODS) - targets[..., 1:2]) ** 2).softmax(-1)
    is_on_beat = phase[..., 0] - phase[..., 1:].logsumexp(-1)
    return {
        "phase": 0.6 * choice_loss(phase, targets[..., 0]),
        "beat": 1.5 * yes_or_no_loss(is_on_beat, (targets[..., 0] == 0).float()),
        "period": -0.4 * (blurred * period.log_softmax(-1)).sum(-1).mean(),
        "place": 0.4 * choice_loss(place, targets[..., 2]),
        "downbeat": 1.5 * yes_or_no_loss(downbeat[..., 0], targets[..., 3]),
        "compound": 0.3 * yes_or_no_loss(compound[..., 0], targets[..., 4]),
        "pause": 2 * yes_or_no_loss(pause[..., 0], targets[..., 5]),
    }
