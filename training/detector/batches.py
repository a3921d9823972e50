"""Cuts stored takes into training batches.

A take is heard in a stream of short windows, and the detector's state goes from each to the next. So it learns to use
what it heard long before, such as a band or a room, though gradients stay within a window.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import torch
from audio import Rng
from torch import Tensor

from detector import targets
from detector.inputs import as_tensors, with_history
from detector.lanes import Lanes, lay_out
from detector.model import Batch
from detector.pacing import Cells, asleep, joined, pace
from detector.takes import Take
from detector.targets import targets_of
from detector.wiring import KEYS

# In use, a key stays awake while the detector believes that it sounds. Here the labels stand in for that belief, and
# outlast the note by this many frames, so that being awake does not give the answer away.
HELD_FRAMES = (15, 50)
# In use the gate opens sooner for a stroke, by about these log-odds.
OPENINGS = [0, 1, 1, 1.5, 1.5, 2]
# For each process that makes batches. With this many, a state is still fresh when it is used.
STREAMS = 128
# The share of streams that end after each window, and of those that begin at the start of their take.
ENDING, FROM_THE_START = 0.1, 0.45
# The share of those that keep the state of another take, so that the detector learns to notice a change of scene.
CHANGING = 0.25


class Wanted(NamedTuple):
    keys: Tensor
    """Targets × rows."""
    pedal: Tensor
    windows: Tensor
    """The window of each row."""


class Lesson(NamedTuple):
    batch: Batch
    lanes: Lanes
    wanted: Wanted
    streams: Tensor
    """For each window, its stream, and whether it goes on from that stream's state."""


@dataclass
class Stream:
    take: Take
    start: int
    has_state: bool
    heard: int = 0
    counters: np.ndarray = field(default_factory=asleep)


def batch_of(records: list[np.ndarray], windows: list[Cells]) -> tuple[Batch, Lanes, Cells, np.ndarray]:
    """With the cells, and the row of each."""
    cells, length = joined(windows), len(windows[0].latest)
    is_first = (cells.elapsed == 0) | (cells.frames % length == 0)
    lanes, rows = lay_out(is_first)
    count, clock = lanes.joins.size, np.arange(len(cells.latest), dtype=np.int32)
    # Spare rows are spread over all frames, since a GPU is slow to add many gradients to one.
    frames, keys, paces = np.resize(clock, count), np.zeros(count, np.int32), np.zeros((count, 2), np.float32)
    frames[rows], keys[rows] = cells.frames, cells.keys
    paces[rows, 0], paces[rows, 1] = cells.elapsed == 0, 0.5 * (cells.elapsed - 1).clip(0)
    is_awake = cells.latest >= 0
    awake, board = rows[cells.latest[is_awake]], np.repeat(count + clock[:, None], KEYS + 2, 1)
    board[:, :KEYS][is_awake], board[:, -1] = awake, count + len(clock) + clock
    tables = (
        *(frames, keys, paces, board, awake),
        np.r_[0, is_awake.sum(1).cumsum()[:-1]],
        np.where(cells.elapsed > 0, cells.frames // length * KEYS + cells.keys, -1)[is_first],
        (is_first.cumsum() - 1)[cells.latest[length - 1 :: length].flatten()],
    )
    return Batch(*as_tensors(records), *map(torch.from_numpy, tables)), lanes, cells, rows


class Streams:
    def __init__(self, first: int) -> None:
        """Their numbers begin at `first`."""
        self.first = first
        self.streams: dict[int, Stream] = {}

    def at(self, slot: int, rng: Rng, any_take: Callable[[], Take], frames: int) -> Stream:
        """One that has this many frames left."""
        old = self.streams.get(slot)
        if old and old.start + old.heard + frames <= len(old.take.records) and rng.random() > ENDING:
            return old
        take = any_take()
        if rng.random() < FROM_THE_START:
            self.streams[slot] = Stream(take, 0, rng.random() < CHANGING)
        else:
            self.streams[slot] = Stream(take, int(rng.integers(len(take.records) - frames)), False)
        return self.streams[slot]

    def lesson(self, rng: Rng, any_take: Callable[[], Take], frames: int, least_cells: int) -> Lesson:
        """The next window of some of them."""
        records, paced, of_keys, of_pedal, streams = [], [], [], [], []
        for slot in rng.permutation(STREAMS):
            stream = self.at(slot, rng, any_take, frames)
            start, take = stream.start + stream.heard, stream.take
            keys, pedal = targets_of(take, start, stream.heard, frames)
            held_for = keys[targets.LIVE_SOUNDING].astype(np.int64) * rng.integers(*HELD_FRAMES)
            opened = take.margins[start:][:frames] > np.tile(
                np.array([-rng.choice(OPENINGS), 0], np.float16), (KEYS, 1)
            )
            paced.append(cells := Cells(*pace(opened, held_for, stream.counters)))
            records.append(with_history(take.records, start, frames))
            of_keys.append(keys.reshape(len(keys), -1).take(cells.frames * KEYS + cells.keys, 1))
            of_pedal.append(pedal)
            streams.append((self.first + slot, stream.has_state))
            stream.heard, stream.has_state = stream.heard + frames, True
            if (least_cells := least_cells - len(cells.keys) - frames) <= 0:
                break
        batch, lanes, _, rows = batch_of(records, paced)
        of_cells, cell_of = np.hstack([*of_keys, np.zeros((len(keys), 1), np.float32)]), np.full(len(batch.keys), -1)
        cell_of[rows] = np.arange(len(rows))
        wanted = of_cells.take(cell_of, 1), np.hstack(of_pedal), batch.frames.numpy() // frames
        return Lesson(batch, lanes, Wanted(*map(torch.from_numpy, wanted)), torch.tensor(streams))
