"""The detector. All keys share its weights. `dsp-core/src/network` runs the same sums.

scene      broad bands -> LSTM, once a frame: is this a piano at all, and in what room?
listen     a key's partials and rival activations -> two layers -> LSTM
exchange   each key gives an opinion, and hears those of the keys that it could be mistaken for
ensemble   all keys' reports -> LSTM, once a frame: the pedal, the touch, and what else is sounding
reflect    a second LSTM for each key, which remembers what it heard from the others -> live heads
look back  both LSTMs again, backwards in time, and another exchange -> offline heads
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import embedding, embedding_bag

from detector.gate import Gate
from detector.lanes import in_lanes
from detector.wiring import BANDS, KEY_INPUTS, KEY_SENDERS, KEYS

WIDE, NARROW, SCENE, REPORT, MESSAGE = 128, 64, 32, 32, 8
POOLED_BANDS = 12
AGES = 12
# After the wired inputs: whether the key has just woken, and how many frames it has skipped.
CELL_INPUTS = KEY_INPUTS.shape[1] + 2

# A key's heads. The live ones go on with AGES logits, for a stroke 1 to 12 frames ago.
STRIKE, SOUNDING, LOUDNESS, VELOCITY, HELD, FIRST_AGE = range(6)
# A frame's heads: the pedal is down, and it has just come up.
PEDAL, LIFT = range(2)


class Batch(NamedTuple):
    """Rows are the steps × lanes of `pacing`. Frames are counted through all windows."""

    broad: Tensor
    """Windows × frames × broad bands."""
    inputs: Tensor
    joins: np.ndarray
    """As `in_lanes` takes them."""
    frames: Tensor
    keys: Tensor
    senders: Tensor
    """For each row, the rows that it hears. After the last row come silence, and each frame's sum."""
    awake: Tensor
    """Frame after frame, the latest row of each key that is awake."""
    first_awake: Tensor

    def summed(self, rows: Tensor) -> Tensor:
        return embedding_bag(self.awake, rows, self.first_awake, mode="sum")


class Heads(NamedTuple):
    opinion: Tensor
    live: Tensor
    live_pedal: Tensor
    second_opinion: Tensor
    offline: Tensor
    offline_pedal: Tensor


class Exchange(nn.Module):
    """A message is how likely a stroke and a sound are, and three free values that count only with each."""

    def __init__(self) -> None:
        super().__init__()
        self.opinion = nn.Linear(NARROW, MESSAGE)
        self.hear = nn.Linear(MESSAGE * KEY_SENDERS.shape[1], NARROW, bias=False)
        self.confer = nn.Linear(NARROW, NARROW)

    def forward(self, x: Tensor, batch: Batch) -> tuple[Tensor, Tensor]:
        opinion = self.opinion(x)
        likely = opinion[:, :2].sigmoid()
        messages = torch.cat([likely, likely.repeat_interleave(3, 1) * opinion[:, 2:]], 1)
        board = torch.cat([messages, messages.new_zeros(1, MESSAGE), 0.25 * batch.summed(messages)])
        heard = board.index_select(0, batch.senders.flatten()).view(len(x), -1)
        return x + torch.addmm(self.confer(x), heard, self.hear.weight.T).relu_(), opinion


class Detector(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.key_bias = nn.Parameter(torch.zeros(KEYS, WIDE))
        self.gate = Gate()
        self.survey = nn.Linear(4 * BANDS // POOLED_BANDS, 2 * SCENE)
        self.scene = nn.LSTM(2 * SCENE, SCENE, batch_first=True)
        self.scene_bias = nn.Linear(SCENE, NARROW)
        self.embed = nn.Linear(CELL_INPUTS, WIDE, bias=False)
        self.condense = nn.Linear(WIDE, NARROW, bias=False)
        self.memory = nn.LSTM(NARROW, NARROW)
        self.recall = nn.Linear(NARROW, NARROW)
        self.exchange = Exchange()
        self.report = nn.Linear(NARROW, REPORT)
        self.ensemble = nn.LSTM(REPORT + SCENE, NARROW, batch_first=True)
        self.ensemble_bias = nn.Linear(NARROW, NARROW)
        self.reflection = nn.LSTM(NARROW, NARROW)
        self.reflect = nn.Linear(NARROW, NARROW)
        self.live = nn.Linear(NARROW, FIRST_AGE + AGES)
        self.live_pedal = nn.Linear(NARROW, LIFT + 1)
        self.hindsight = nn.LSTM(NARROW, NARROW)
        self.review = nn.Linear(2 * NARROW, NARROW)
        self.second_report = nn.Linear(NARROW, REPORT)
        self.ensemble_hindsight = nn.LSTM(REPORT + NARROW, NARROW, batch_first=True)
        self.hindsight_bias = nn.Linear(NARROW, NARROW)
        self.second_exchange = Exchange()
        self.offline = nn.Linear(NARROW, HELD + 1)
        self.offline_pedal = nn.Linear(NARROW, LIFT + 1)
        for head in (self.exchange.opinion, self.live, self.second_exchange.opinion, self.offline):
            head.bias.data[[STRIKE, SOUNDING]] = torch.tensor([-2.0, -0.5])
        for lstm in self.modules():
            if isinstance(lstm, nn.LSTM):
                # Memories from a step to fifty long.
                biases = lstm.get_parameter("bias_hh_l0").data.view(4, -1)
                biases[1] = torch.linspace(0, 4, lstm.hidden_size)
                biases[0] = -biases[1] / 2

    def forward(self, batch: Batch) -> Heads:
        def for_cells(per_frame: Tensor) -> Tensor:
            return per_frame.flatten(0, 1).index_select(0, batch.frames)

        def pooled(reports: Tensor) -> Tensor:
            sums = batch.summed(reports.relu_()).view(*batch.broad.shape[:2], -1)
            return sums / (sums + 8)

        scene = self.scene(self.survey(batch.broad).relu_())[0]
        x = torch.addmm(embedding(batch.keys, self.key_bias), batch.inputs, self.embed.weight.T).relu_()
        x = torch.addmm(for_cells(self.scene_bias(scene)), x, self.condense.weight.T).relu_()
        x = (x + self.recall(in_lanes(self.memory, x, batch.joins))).relu_()
        x, opinion = self.exchange(x, batch)
        ensemble = self.ensemble(torch.cat([pooled(self.report(x)), scene], 2))[0]
        x = x + for_cells(self.ensemble_bias(ensemble))
        x = x + self.reflect(in_lanes(self.reflection, x, batch.joins))

        y = self.review(torch.cat([x, in_lanes(self.hindsight, x, batch.joins, backwards=True)], 1)).relu_()
        future = self.ensemble_hindsight(torch.cat([pooled(self.second_report(y)), ensemble], 2).flip(1))[0].flip(1)
        y, second_opinion = self.second_exchange(y + for_cells(self.hindsight_bias(future)), batch)
        pedals = self.live_pedal(ensemble).flatten(0, 1), self.offline_pedal(future).flatten(0, 1)
        return Heads(opinion, self.live(x), pedals[0], second_opinion, self.offline(y), pedals[1])
