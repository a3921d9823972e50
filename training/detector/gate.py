"""The gate: a tiny network that looks at every key in every frame, and says which deserve the detector."""

import numpy as np
import torch
from torch import Tensor, nn

from detector.inputs import gather
from detector.wiring import GATE_INPUTS, KEYS

HIDDEN = 32
# It is taught to find strokes up to this many frames old.
STROKE_FRAMES = 9
# The log-odds of a stroke and of a sound that open it.
THRESHOLDS = (-3.0, -1.3)
# It opens sooner for a stroke on the last few keys at each end, which it hears least well.
LENIENCE = np.c_[(1 - np.minimum(np.arange(KEYS), 2 * np.arange(KEYS)[::-1]) / 7).clip(0), np.zeros(KEYS)]
TABLE = GATE_INPUTS.astype(np.uint16)


class Gate(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.key_bias = nn.Parameter(torch.zeros(KEYS, HIDDEN))
        self.hidden = nn.Linear(GATE_INPUTS.shape[1], HIDDEN, bias=False)
        self.heads = nn.Linear(HIDDEN, 2)

    def forward(self, inputs: np.ndarray) -> Tensor:
        """Frames × keys × a stroke and a sound, as log-odds over the thresholds."""
        cells = np.arange(len(inputs) * KEYS)
        rows = np.empty((len(cells), TABLE.shape[1]), np.float32)
        gather(inputs, TABLE, cells // KEYS, cells % KEYS, cells, rows)
        hidden = self.hidden(torch.from_numpy(rows)).view(-1, KEYS, HIDDEN)
        return self.heads(hidden.add_(self.key_bias).relu_())

    def margins(self, inputs: np.ndarray) -> np.ndarray:
        """The same, as it is used. It opens above zero."""
        return np.asarray(self(inputs).numpy() + LENIENCE)
