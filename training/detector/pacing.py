"""Which keys the detector runs in which frames. `dsp-core/src/network/pace.rs` keeps the same rule.

A key that may have been struck runs in every frame, one that may be sounding in every third, and the rest sleep and
forget. One run of one key is a cell. The LSTMs read the cells in lanes, one waking after another.
"""

from typing import NamedTuple

import numba
import numpy as np

BUSY_FRAMES, AWAKE_FRAMES, SLOW_STEP = 4, 12, 3
SHORTEST_LANE = 96


class Cells(NamedTuple):
    """In the order of window, key and frame. Frames are counted through all windows."""

    frames: np.ndarray
    keys: np.ndarray
    elapsed: np.ndarray
    """The frames since the key's last cell, or zero if it has just woken."""
    latest: np.ndarray
    """Frames × keys: the key's last cell, or −1 while it sleeps."""


@numba.njit
def pace(opened: np.ndarray, held_for: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """One window's cells, from the gate's verdicts. A key that is awake stays so for at least `held_for` frames."""
    frames, keys = held_for.shape
    cells, latest, count = np.empty((3, frames * keys), np.int64), np.full((frames, keys), -1), 0
    for key in range(keys):
        busy, awake, last = 0, 0, -1
        for frame in range(frames):
            busy = BUSY_FRAMES if opened[frame, key, 0] else max(0, busy - 1)
            awake = AWAKE_FRAMES if opened[frame, key, 0] or opened[frame, key, 1] else max(0, awake - 1)
            if not awake:
                last = -1
                continue
            if busy or last < 0 or frame - last >= SLOW_STEP:
                cells[0, count], cells[1, count], cells[2, count] = frame, key, 0 if last < 0 else frame - last
                last, count = frame, count + 1
            latest[frame, key] = count - 1
            awake = max(awake, held_for[frame, key])
    return cells[0, :count], cells[1, :count], cells[2, :count], latest


def joined(windows: list[Cells]) -> Cells:
    frames, starts = len(windows[0].latest), np.cumsum([0] + [len(window.keys) for window in windows])
    return Cells(
        np.concatenate([window.frames + index * frames for index, window in enumerate(windows)]),
        np.concatenate([window.keys for window in windows]),
        np.concatenate([window.elapsed for window in windows]),
        np.concatenate([np.where(w.latest < 0, -1, w.latest + s) for w, s in zip(windows, starts, strict=False)]),
    )


@numba.njit
def lay_out(elapsed: np.ndarray) -> tuple[np.ndarray, int, int]:
    """Each cell's row in a table of steps × lanes, and that table's shape. The longest wakings are placed first."""
    starts = np.flatnonzero(elapsed == 0)
    lengths = np.diff(np.append(starts, len(elapsed)))
    steps = max(SHORTEST_LANE, int(np.append(lengths, 0).max()))
    filled, lane_of, step_of = np.zeros(len(starts) + 1, np.int64), np.empty_like(elapsed), np.empty_like(elapsed)
    for waking in np.argsort(-lengths):
        start, length, lane = starts[waking], lengths[waking], 0
        while filled[lane] + length > steps:
            lane += 1
        lane_of[start : start + length] = lane
        step_of[start : start + length] = filled[lane] + np.arange(length)
        filled[lane] += length
    lanes = max(1, int(np.count_nonzero(filled)))
    return step_of * lanes + lane_of, steps, lanes
