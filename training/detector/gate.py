"""The gate: a tiny network that looks at every key in every frame, and says which deserve the detector."""

import numpy as np
import torch
from torch import Tensor, nn

from detector.inputs import as_tensors, frame_inputs, with_history
from detector.wiring import GATE_INPUTS, KEYS

HIDDEN = 32
# It is taught to find strokes up to this many frames old.
STROKE_FRAMES = 9
# The log-odds of a stroke and of a sound that open it.
THRESHOLDS = (-3.0, -1.3)
# It opens sooner for a stroke on the last few keys at each end, which it hears least well.
LENIENCE = np.c_[(1 - np.minimum(np.arange(KEYS), 2 * np.arange(KEYS)[::-1]) / 7).clip(0), np.zeros(KEYS)]
TABLE = torch.from_numpy(GATE_INPUTS).int()
# So many frames' inputs stay in the cache.
FRAMES_AT_ONCE = 50


class Gate(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.key_bias = nn.Parameter(torch.zeros(KEYS, HIDDEN))
        self.hidden = nn.Linear(GATE_INPUTS.shape[1], HIDDEN, bias=False)
        self.heads = nn.Linear(HIDDEN, 2)

    def forward(self, windows: list[np.ndarray]) -> Tensor:
        """Frames × keys × a stroke and a sound, as log-odds over the thresholds, from windows of records."""
        inputs = frame_inputs(*as_tensors(windows)).flatten(0, 1)
        hidden = self.hidden(inputs.index_select(1, TABLE.flatten()).view(len(inputs), KEYS, -1))
        return self.heads(hidden.add_(self.key_bias).relu_())

    @torch.no_grad()
    def margins(self, records: np.ndarray) -> np.ndarray:
        """The same for a whole take, as it is used. It opens above zero."""
        starts = range(0, len(records), FRAMES_AT_ONCE)
        log_odds = torch.cat([self([with_history(records, start, FRAMES_AT_ONCE)]) for start in starts])
        return np.asarray(log_odds.numpy() + LENIENCE)
