"""From a take's records to what the networks read, as `wiring` lays it out."""

import numba
import numpy as np

from detector.wiring import BANDS, CHANGE, FADE, FEATURES, HISTORY_FRAMES, LAGS, LEVEL_CHANGES, NOTHING, SLOW_CHANGE


def frame_inputs(records: np.ndarray) -> np.ndarray:
    """Frames × inputs, for all but the first `HISTORY_FRAMES` records."""
    return np.asarray(scaled(np.ascontiguousarray(records["features"]), np.log(records["level"])))


@numba.njit(fastmath=True, cache=True)
def scaled(features: np.ndarray, log_levels: np.ndarray) -> np.ndarray:
    inputs = np.empty((len(features) - HISTORY_FRAMES, NOTHING + 1), np.float32)
    for frame in range(HISTORY_FRAMES, len(features)):
        row, now = inputs[frame - HISTORY_FRAMES], features[frame]
        for start, count, lag, step in (
            (0, FEATURES, 0, 32),
            (CHANGE, FEATURES, LAGS[0], 16),
            (SLOW_CHANGE, FEATURES, LAGS[1], 32),
            (FADE, BANDS, LAGS[2], 32),
        ):
            part, before, scale = row[start:], features[frame - lag], np.float32(1 / step)
            for at in range(count):
                part[at] = (np.float32(now[at]) - np.float32(before[at] if lag else 80)) * scale
        for at, lag in enumerate(LAGS):
            row[LEVEL_CHANGES + at] = min(3, 2 * (log_levels[frame] - log_levels[frame - lag]))
        row[NOTHING] = 0
    return inputs


@numba.njit(cache=True)
def gather(
    inputs: np.ndarray, table: np.ndarray, frames: np.ndarray, keys: np.ndarray, rows: np.ndarray, into: np.ndarray
) -> None:
    """Writes these keys' inputs in these frames into these rows."""
    for cell in range(len(frames)):
        source, places, row = inputs[frames[cell]], table[keys[cell]], into[rows[cell]]
        for column in range(len(places)):
            row[column] = source[places[column]]
