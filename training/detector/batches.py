"""Cuts stored takes into training batches."""

from typing import NamedTuple

import numpy as np
import torch
from audio import Rng
from performances import ONSET
from torch import Tensor

from detector import targets
from detector.gate import Gate
from detector.inputs import frame_inputs, gather
from detector.model import CELL_INPUTS, POOLED_BANDS, Batch
from detector.pacing import Cells, joined, lay_out, pace
from detector.takes import Take
from detector.targets import Targets, targets_of
from detector.wiring import BANDS, HISTORY_FRAMES, KEY_INPUTS, KEY_SENDERS

TABLE = KEY_INPUTS.astype(np.uint16)
# In use, a key stays awake while the detector believes that it sounds. Here the labels stand in for that belief, and
# outlast the note by this many frames, so that being awake does not give the answer away.
HELD_FRAMES = (15, 50)
# In use the gate opens sooner for a stroke, by up to these log-odds. Here each key that runs costs more.
OPENINGS = [0, 0, 0, 0.5, 1, 2]


class Window(NamedTuple):
    inputs: np.ndarray
    targets: Targets


class Wanted(NamedTuple):
    keys: Tensor
    """Targets × rows."""
    pedal: Tensor
    windows: Tensor
    """The window of each row."""


def window_at(take: Take, start: int, frames: int) -> Window:
    records = take.records(start - HISTORY_FRAMES, HISTORY_FRAMES + frames)
    return Window(frame_inputs(records), targets_of(take, start, np.log(records["level"][HISTORY_FRAMES:])))


def any_window(rng: Rng, takes: list[Take], frames: int) -> Window:
    take = takes[rng.integers(len(takes))]
    # A take's first moments are special: any sound at all is the loudest so far.
    start = 0 if rng.random() < 0.06 else int(rng.integers(take.frames - frames))
    notes = take.performance.notes
    if take.kind in ("drill", "trial") and len(notes) and rng.random() < 0.8:
        # Drills are mostly waiting, so go to a stroke; often the first, which has no context to go by.
        onset = notes[0 if rng.random() < 0.25 else rng.integers(len(notes)), ONSET]
        start = int(np.clip(100 * onset - rng.uniform(targets.WARM_UP, 60), 0, take.frames - frames))
    return window_at(take, start, frames)


def batch_of(inputs: list[np.ndarray], windows: list[Cells]) -> tuple[Batch, Cells, np.ndarray]:
    """With the cells, and the row of each."""
    cells = joined(windows)
    rows, steps, lanes = lay_out(cells.elapsed)
    count, frames = steps * lanes, len(cells.latest)

    def spread(values: np.ndarray, elsewhere: int = 0) -> Tensor:
        table = np.full((count, *values.shape[1:]), elsewhere, values.dtype)
        table[rows] = values
        return torch.from_numpy(table)

    gathered, first = np.zeros((count, CELL_INPUTS), np.float32), 0
    for window_inputs, window in zip(inputs, windows, strict=True):
        gather(window_inputs, TABLE, window.frames, window.keys, rows[first:], gathered)
        first += len(window.keys)
    gathered[rows, -2], gathered[rows, -1] = cells.elapsed == 0, 0.5 * (cells.elapsed - 1).clip(0)
    board = np.c_[np.append(rows, count)[cells.latest], np.full(frames, count), count + 1 + np.arange(frames)]
    is_awake = cells.latest >= 0
    broad = [torch.from_numpy(window)[:, : 4 * BANDS].unflatten(1, (-1, POOLED_BANDS)).mean(2) for window in inputs]
    batch = Batch(
        torch.stack(broad),
        torch.from_numpy(gathered),
        spread((cells.elapsed > 0).astype(np.float32)).view(steps, lanes).numpy(),
        spread(cells.frames),
        spread(cells.keys),
        spread(board[cells.frames[:, None], KEY_SENDERS[cells.keys]], count),
        torch.from_numpy(rows[cells.latest[is_awake]]),
        torch.from_numpy(np.r_[0, is_awake.sum(1).cumsum()[:-1]]),
    )
    return batch, cells, rows


@torch.no_grad()
def any_batch(rng: Rng, takes: list[Take], gate: Gate, frames: int, least_cells: int) -> tuple[Batch, Wanted]:
    windows: list[Window] = []
    paced: list[Cells] = []
    while sum(len(cells.keys) + frames for cells in paced) < least_cells:
        windows.append(window := any_window(rng, takes, frames))
        held_for = window.targets.keys[targets.LIVE_SOUNDING].astype(np.int64) * rng.integers(*HELD_FRAMES)
        margins = gate.margins(window.inputs) + [rng.choice(OPENINGS), 0]
        paced.append(Cells(*pace(margins > 0, held_for)))
    batch, cells, rows = batch_of([window.inputs for window in windows], paced)
    wanted = np.zeros((targets.WEIGHT + 1, len(batch.keys)), np.float32)
    wanted[:, rows] = np.hstack([w.targets.keys[:, c.frames, c.keys] for w, c in zip(windows, paced, strict=True)])
    pedal = np.hstack([window.targets.pedal for window in windows])
    return batch, Wanted(torch.from_numpy(wanted), torch.from_numpy(pedal), batch.frames // frames)
