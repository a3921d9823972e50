"""Which keys the detector runs in which frames. `dsp-core/src/network/pace.rs` keeps the same rule.

A key that may have been struck runs in every frame, one that may be sounding in every third, and the rest sleep and
forget. One run of one key is a cell.
"""

from typing import NamedTuple

import numba
import numpy as np

from detector.wiring import KEYS

BUSY_FRAMES, AWAKE_FRAMES, SLOW_STEP = 4, 12, 3


class Cells(NamedTuple):
    """In the order of window, key and frame. Frames are counted through all windows."""

    frames: np.ndarray
    keys: np.ndarray
    elapsed: np.ndarray
    """The frames since the key's last cell, or zero if it has just woken."""
    latest: np.ndarray
    """Frames × keys: the key's last cell, or −1 while it sleeps."""


def asleep() -> np.ndarray:
    """For each key: the frames for which it stays busy, and awake, and those since its last cell."""
    return np.zeros((KEYS, 3), np.int64)


@numba.njit(cache=True)
def pace(
    opened: np.ndarray, held_for: np.ndarray, counters: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """One window's cells, from the gate's verdicts. A key that is awake stays so for at least `held_for` frames.

    `counters` are as in `asleep`, and go on to the next window. Every key that is awake runs in a window's first frame.
    """
    frames, keys = held_for.shape
    cells, latest, count = np.empty((3, frames * keys), np.int64), np.full((frames, keys), -1), 0
    for key in range(keys):
        busy, awake, elapsed = counters[key, 0], counters[key, 1], counters[key, 2]
        for frame in range(frames):
            busy = BUSY_FRAMES if opened[frame, key, 0] else max(0, busy - 1)
            awake = AWAKE_FRAMES if opened[frame, key, 0] or opened[frame, key, 1] else max(0, awake - 1)
            if not awake:
                elapsed = 0
                continue
            if busy or not elapsed or not frame or elapsed >= SLOW_STEP:
                cells[0, count], cells[1, count], cells[2, count] = frame, key, elapsed
                elapsed, count = 0, count + 1
            latest[frame, key] = count - 1
            awake, elapsed = max(awake, held_for[frame, key]), elapsed + 1
        counters[key, 0], counters[key, 1], counters[key, 2] = busy, awake, elapsed
    return cells[0, :count], cells[1, :count], cells[2, :count], latest


def joined(windows: list[Cells]) -> Cells:
    frames, starts = len(windows[0].latest), np.cumsum([0] + [len(window.keys) for window in windows])
    return Cells(
        np.concatenate([window.frames + index * frames for index, window in enumerate(windows)]),
        np.concatenate([window.keys for window in windows]),
        np.concatenate([window.elapsed for window in windows]),
        np.concatenate([np.where(w.latest < 0, -1, w.latest + s) for w, s in zip(windows, starts, strict=False)]),
    )
