"""Cuts stored takes into training batches.

A take is heard in a stream of short windows, and the detector's state goes from each to the next. So it learns to use
what it heard long before, such as a band or a room, though gradients stay within a window.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import torch
from audio import Rng
from torch import Tensor

from detector import targets
from detector.gate import Gate
from detector.inputs import frame_inputs, gather
from detector.lanes import Lanes, lay_out
from detector.model import PACE_INPUTS, POOLED_BANDS, Batch, State
from detector.pacing import Cells, asleep, joined, pace
from detector.takes import Take
from detector.targets import Targets, targets_of
from detector.wiring import BANDS, HISTORY_FRAMES, KEY_INPUTS, KEY_SENDERS, KEYS

# In use, a key stays awake while the detector believes that it sounds. Here the labels stand in for that belief, and
# outlast the note by this many frames, so that being awake does not give the answer away.
HELD_FRAMES = (15, 50)
# In use the gate opens sooner for a stroke, by up to these log-odds. Here each key that runs costs more.
OPENINGS = [0, 0, 0, 0.5, 1, 2]
# With this many, a take comes up seldom enough for each step to be news, and a state is still fresh when it is used.
STREAMS = 128
# The share of streams that end after each window, and of those that begin at the start of their take.
ENDING, FROM_THE_START = 0.1, 0.45
# The share of those that keep the state of another take, so that the detector learns to notice a change of scene.
CHANGING = 0.25


class Window(NamedTuple):
    inputs: np.ndarray
    targets: Targets


class Wanted(NamedTuple):
    keys: Tensor
    """Targets × rows."""
    pedal: Tensor
    windows: Tensor
    """The window of each row."""


@dataclass
class Stream:
    take: Take
    start: int
    state: State
    heard: int = 0
    counters: np.ndarray = field(default_factory=asleep)


def window_at(take: Take, start: int, heard: int, frames: int) -> Window:
    records = take.records(start - HISTORY_FRAMES, HISTORY_FRAMES + frames)
    return Window(frame_inputs(records), targets_of(take, start, heard, np.log(records["level"][HISTORY_FRAMES:])))


def batch_of(inputs: list[np.ndarray], windows: list[Cells], key_inputs: int) -> tuple[Batch, Lanes, Cells, np.ndarray]:
    """With the cells, and the row of each."""
    cells, length = joined(windows), len(inputs[0])
    is_first = (cells.elapsed == 0) | (cells.frames % length == 0)
    lanes, rows = lay_out(is_first)
    count, frames = lanes.joins.size, len(cells.latest)

    def spread(values: np.ndarray, elsewhere: int = 0) -> Tensor:
        table = np.full((count, *values.shape[1:]), elsewhere, values.dtype)
        table[rows] = values
        return torch.from_numpy(table)

    gathered, first = np.zeros((count, key_inputs + PACE_INPUTS), np.float32), 0
    wiring = KEY_INPUTS[:, :key_inputs].astype(np.uint16)
    for window_inputs, window in zip(inputs, windows, strict=True):
        gather(window_inputs, wiring, window.frames, window.keys, rows[first:], gathered)
        first += len(window.keys)
    gathered[rows, -2], gathered[rows, -1] = cells.elapsed == 0, 0.5 * (cells.elapsed - 1).clip(0)
    board = np.c_[np.append(rows, count)[cells.latest], np.full(frames, count), count + 1 + np.arange(frames)]
    is_awake = cells.latest >= 0
    broad = [torch.from_numpy(window)[:, : 4 * BANDS].unflatten(1, (-1, POOLED_BANDS)).mean(2) for window in inputs]
    batch = Batch(
        torch.stack(broad),
        torch.from_numpy(gathered),
        spread(cells.frames),
        spread(cells.keys),
        spread(board[cells.frames[:, None], KEY_SENDERS[cells.keys]], count),
        torch.from_numpy(rows[cells.latest[is_awake]]),
        torch.from_numpy(np.r_[0, is_awake.sum(1).cumsum()[:-1]]),
        torch.from_numpy(np.where(cells.elapsed > 0, cells.frames // length * KEYS + cells.keys, -1)[is_first]),
        torch.from_numpy((is_first.cumsum() - 1)[cells.latest[length - 1 :: length].flatten()]),
    )
    return batch, lanes, cells, rows


class Streams:
    def __init__(self, gate: Gate, blank: State) -> None:
        self.gate, self.blank = gate, blank
        self.streams: dict[int, Stream] = {}
        self.chosen: list[Stream] = []

    def at(self, slot: int, rng: Rng, takes: list[Take], frames: int) -> Stream:
        """One that has this many frames left."""
        old = self.streams.get(slot)
        if (
            old
            and old.take.path.exists()
            and old.start + old.heard + frames <= old.take.frames
            and rng.random() > ENDING
        ):
            return old
        take = takes[rng.integers(len(takes))]
        if rng.random() < FROM_THE_START:
            self.streams[slot] = Stream(take, 0, old.state if old and rng.random() < CHANGING else self.blank)
        else:
            self.streams[slot] = Stream(take, int(rng.integers(take.frames - frames)), self.blank)
        return self.streams[slot]

    @torch.no_grad()
    def batch(self, rng: Rng, takes: list[Take], frames: int, least_cells: int) -> tuple[Batch, Lanes, State, Wanted]:
        """The next window of some of them."""
        windows: list[Window] = []
        paced: list[Cells] = []
        self.chosen = []
        for slot in rng.permutation(STREAMS):
            self.chosen.append(stream := self.at(slot, rng, takes, frames))
            windows.append(window := window_at(stream.take, stream.start + stream.heard, stream.heard, frames))
            stream.heard += frames
            held_for = window.targets.keys[targets.LIVE_SOUNDING].astype(np.int64) * rng.integers(*HELD_FRAMES)
            margins = self.gate.margins(window.inputs) + [rng.choice(OPENINGS), 0]
            paced.append(Cells(*pace(margins > 0, held_for, stream.counters)))
            if sum(len(cells.keys) + frames for cells in paced) >= least_cells:
                break
        batch, lanes, cells, rows = batch_of([window.inputs for window in windows], paced, KEY_INPUTS.shape[1])
        wanted = np.zeros((targets.WEIGHT + 1, len(batch.keys)), np.float32)
        wanted[:, rows] = np.hstack([w.targets.keys[:, c.frames, c.keys] for w, c in zip(windows, paced, strict=True)])
        pedal = np.hstack([window.targets.pedal for window in windows])
        state = State(*(torch.cat(parts, 1) for parts in zip(*(stream.state for stream in self.chosen), strict=True)))
        return batch, lanes, state, Wanted(torch.from_numpy(wanted), torch.from_numpy(pedal), batch.frames // frames)

    def remember(self, state: State) -> None:
        """In which the last batch ended."""
        for stream, *parts in zip(self.chosen, *(part.chunk(len(self.chosen), 1) for part in state), strict=True):
            stream.state = State(*parts)
