"""From a take's records to what the networks read, as `wiring` lays it out."""

import numpy as np
import torch
from torch import Tensor

from detector.wiring import BANDS, FEATURES, HISTORY_FRAMES, LAGS

RECORD = np.dtype([("level", "<f4"), ("features", "u1", FEATURES)])
LEAST_LEVEL = 1e-6


def with_history(records: np.ndarray, start: int, frames: int) -> np.ndarray:
    """These frames, after the `HISTORY_FRAMES` that they are compared with. Before the first there is silence."""
    silence = np.zeros(max(0, HISTORY_FRAMES - start), RECORD)
    silence["level"] = LEAST_LEVEL
    heard = records[max(0, start - HISTORY_FRAMES) : start + frames]
    return np.concatenate([silence, heard]) if len(silence) else heard


def as_tensors(windows: list[np.ndarray]) -> tuple[Tensor, Tensor]:
    """The features and the levels of windows of records."""
    features, levels = (torch.from_numpy(np.stack([it[field] for it in windows])) for field in ("features", "level"))
    return features, levels


def frame_inputs(features: Tensor, levels: Tensor) -> Tensor:
    """Windows × frames × inputs, for all but the first `HISTORY_FRAMES` of each window."""

    def change(values: Tensor, lag: int) -> Tensor:
        return values[:, HISTORY_FRAMES:] - values[:, HISTORY_FRAMES - lag : -lag]

    scaled, log_levels = features / 32, levels.log()[..., None]
    parts = [scaled[:, HISTORY_FRAMES:] - 2.5, change(scaled, LAGS[0]).mul_(2), change(scaled, LAGS[1])]
    parts += [change(scaled[..., :BANDS], LAGS[2]), *((2 * change(log_levels, lag)).clamp(max=3) for lag in LAGS)]
    return torch.cat([*parts, torch.zeros_like(parts[-1])], 2)


def wired(per_frame: Tensor, table: Tensor, frames: Tensor, keys: Tensor) -> Tensor:
    """For each cell, the columns of its frame that the table gives its key."""
    places = table.index_select(0, keys).add_(frames[:, None] * per_frame.shape[-1])
    return per_frame.flatten().index_select(0, places.flatten()).view_as(places)
