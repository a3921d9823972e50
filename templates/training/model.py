"""The detector. All keys share its weights. `dsp-core/src/network` runs the same sums.

scene:    broad bands -> LSTM, once a frame: is this a piano at all, and in what room?
listen:   a key's partials and rival activations -> two layers -> LSTM -> a first opinion
confer:   each key hears the opinions of the keys that it could be mistaken for -> live heads
look back an LSTM that runs backwards in time -> offline heads
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import relu
from wiring import ALL_KEYS, BANDS, HISTORY_FRAMES, KEY_INPUTS, KEY_SENDERS, KEYS

WIDE, NARROW, SCENE, MESSAGE = 96, 64, 32, 4
POOLED_BANDS = 12
AGES = 12

# The live heads, followed by AGES logits for a stroke 1 to 12 frames ago; and the offline heads.
STRIKE, SOUNDING, LOUDNESS, VELOCITY, FIRST_AGE = range(5)
HELD, PEDAL = 4, 5


class Heads(NamedTuple):
    """Each is (takes × keys) × frames × heads."""

    opinion: Tensor
    live: Tensor
    offline: Tensor


def frame_inputs(features: Tensor, dtype: torch.dtype) -> Tensor:
    """From takes × features × (history + frames) bytes to takes × inputs × frames, as `wiring` lays them out."""
    values = features.to(dtype)
    now = values[..., HISTORY_FRAMES:]
    change = now - values[..., HISTORY_FRAMES - 2 : -2]
    slow_change = now[:, :BANDS] - values[:, :BANDS, :-HISTORY_FRAMES]
    return torch.cat([(now - 80) / 32, change / 16, slow_change / 32, torch.zeros_like(now[:, :1])], 1)


def gathered(rows: Tensor, table: Tensor) -> Tensor:
    """`rows[take, table[take, key, column], frame]` as a (take, key, frame) × column matrix.

    Copying whole rows of frames is many times faster than indexing each value.
    """
    takes, count, frames = rows.shape
    index = (table + count * torch.arange(takes)[:, None, None]).permute(2, 0, 1)
    return rows.reshape(-1, frames).index_select(0, index.flatten()).view(len(index), -1).T


class Detector(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.key_inputs, self.key_senders = torch.tensor(KEY_INPUTS), torch.tensor(KEY_SENDERS)
        self.survey = nn.Linear(4 * BANDS // POOLED_BANDS, 2 * SCENE)
        self.scene = nn.LSTM(2 * SCENE, SCENE, batch_first=True)
        self.embed = nn.Linear(KEY_INPUTS.shape[1], WIDE, bias=False)
        self.key_bias = nn.Parameter(torch.zeros(KEYS, WIDE))
        self.condense = nn.Linear(WIDE, NARROW, bias=False)
        self.scene_bias = nn.Linear(SCENE, NARROW)
        self.memory = nn.LSTM(NARROW, NARROW, batch_first=True)
        self.recall = nn.Linear(NARROW, NARROW)
        self.opinion = nn.Linear(NARROW, MESSAGE)
        self.hear = nn.Linear(MESSAGE * KEY_SENDERS.shape[1], NARROW, bias=False)
        self.confer = nn.Linear(NARROW, NARROW)
        self.live = nn.Linear(NARROW, FIRST_AGE + AGES)
        self.hindsight = nn.LSTM(NARROW, NARROW, batch_first=True)
        self.review = nn.Linear(2 * NARROW, NARROW)
        self.offline = nn.Linear(NARROW, PEDAL + 1)
        for head in (self.opinion, self.live, self.offline):
            head.bias.data[[STRIKE, SOUNDING]] = torch.tensor([-3.0, -1.5])
        for lstm in (self.scene, self.memory, self.hindsight):
            # Start out remembering.
            lstm.get_parameter("bias_hh_l0").data[lstm.hidden_size : 2 * lstm.hidden_size] += 1

    def forward(self, inputs: Tensor, keys: Tensor) -> Heads:
        """Runs only `keys` (takes × keys), as if the rest were sure of their silence."""
        takes, _, frames = inputs.shape
        broad = inputs[:, : 4 * BANDS].reshape(takes, -1, POOLED_BANDS, frames).mean(2).transpose(1, 2)
        scene = self.scene(relu(self.survey(broad)))[0]

        x = self.embed(gathered(inputs, self.key_inputs[keys])).view(*keys.shape, frames, WIDE)
        x = relu(x + self.key_bias[keys][:, :, None].to(x.dtype), inplace=True)
        x = relu(self.condense(x) + self.scene_bias(scene)[:, None], inplace=True).flatten(0, 1)
        x = relu(x + self.recall(self.memory(x)[0]), inplace=True)
        opinion = self.opinion(x)

        heard = self.hear(self.exchange(opinion, keys)).view_as(x)
        x = x + relu(self.confer(x) + heard, inplace=True)
        future = self.hindsight(x.flip(1))[0].flip(1)
        return Heads(opinion, self.live(x), self.offline(relu(self.review(torch.cat([x, future], -1)), inplace=True)))

    def exchange(self, opinion: Tensor, keys: Tensor) -> Tensor:
        """A message is how likely a stroke and a sound are, and two free values that count only with a stroke."""
        takes, frames = len(keys), opinion.shape[1]
        opinion = opinion.transpose(1, 2).contiguous()
        likely = opinion[:, :2].sigmoid()
        messages = torch.cat([likely, likely[:, :1] * opinion[:, 2:]], 1)
        slots = (keys + (ALL_KEYS + 1) * torch.arange(takes)[:, None]).flatten()
        board = messages.new_zeros(takes * (ALL_KEYS + 1), MESSAGE, frames).index_copy(0, slots, messages)
        board = board.view(takes, -1, MESSAGE, frames)
        board[:, ALL_KEYS] = 0.25 * messages.view(takes, -1, MESSAGE, frames).sum(1)
        table = MESSAGE * self.key_senders[keys][..., None] + torch.arange(MESSAGE)
        return gathered(board.view(takes, -1, frames), table.flatten(2))
