"""The detector. All keys share its weights. `dsp-core/src/network` runs the same sums.

scene      broad bands -> LSTM, once a frame: is this a piano at all, and in what room?
key        a key's partials and rival activations -> two layers -> LSTM
exchange   each key sends a message, and gets those of the keys that it could be mistaken for
ensemble   all keys' reports -> LSTM, once a frame: the pedal, the touch, and what else is sounding
context    a second LSTM for each key, which remembers what it heard from the others -> live heads
backward   both LSTMs again, backwards in time, and another exchange -> offline heads
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import embedding, embedding_bag

from detector.gate import Gate
from detector.inputs import frame_inputs, wired
from detector.lanes import Lanes, in_lanes, side_by_side
from detector.wiring import BANDS, KEY_INPUTS, KEY_SENDERS, KEYS

# `dsp-core` has these as constants.
WIDTH, REPORT, MESSAGE, POOLED_BANDS = 64, 32, 8, 12
LARGEST_CELL = 200
# The live heads date a stroke up to AGES frames back, and the late ones for LATE_AGES frames more.
AGES, LATE_AGES = 12, 6
# After the wired inputs: whether the key has just woken, and how many frames it has skipped.
PACE_INPUTS = 2

# A key's heads. The offline ones end at HELD.
STRIKE, SOUNDING, LOUDNESS, VELOCITY, HELD, FIRST_AGE = range(6)
LATE_STRIKE, LATE_LOUDNESS, LATE_VELOCITY, FIRST_LATE_AGE = range(FIRST_AGE + AGES, FIRST_AGE + AGES + 4)
# A frame's heads: the pedal is down; it has just come up; and, live only, something else has lately sounded.
PEDAL, LIFT, COMPANY = range(3)


class Sizes(NamedTuple):
    """`dsp-core` takes these from the shapes of the weights."""

    key_inputs: int = KEY_INPUTS.shape[1]
    embedding: int = 192
    scene: int = 96
    live_mlp: int = 256
    offline_mlp: int = 384
    live_heads: int = FIRST_LATE_AGE + LATE_AGES
    frame_heads: int = COMPANY + 1


class State(NamedTuple):
    """What the forward LSTMs remember: outputs and cells × windows × one, or each key × units."""

    scene: Tensor
    ensemble: Tensor
    keys: Tensor
    context: Tensor


class Batch(NamedTuple):
    """Rows are the steps × lanes of `lanes`. Frames are counted through all windows."""

    features: Tensor
    levels: Tensor
    frames: Tensor
    keys: Tensor
    paces: Tensor
    board: Tensor
    """For each frame, the row of each sender. After the last row come each frame's silence, and then its sum."""
    awake: Tensor
    """Frame after frame, the latest row of each key that is awake."""
    first_awake: Tensor
    resumed: Tensor
    """For each sequence of `lanes`, its key in the `State` that it goes on from, or −1."""
    last_sequences: Tensor
    """For each key of each window, its last sequence."""

    def summed(self, rows: Tensor) -> Tensor:
        return embedding_bag(self.awake, rows.float(), self.first_awake, mode="sum")


class Heads(NamedTuple):
    message: Tensor
    live: Tensor
    live_pedal: Tensor
    backward_message: Tensor
    offline: Tensor
    offline_pedal: Tensor


class Exchange(nn.Module):
    """A message is how likely a stroke and a sound are, and three free values that count only with each."""

    def __init__(self) -> None:
        super().__init__()
        self.message = nn.Linear(WIDTH, MESSAGE)
        self.aggregate = nn.Linear(MESSAGE * KEY_SENDERS.shape[1], WIDTH, bias=False)
        self.update = nn.Linear(WIDTH, WIDTH)

    def forward(self, x: Tensor, batch: Batch, senders: Tensor) -> tuple[Tensor, Tensor]:
        logits = self.message(x)
        likely = logits[:, :2].sigmoid()
        messages = torch.cat([likely, likely.repeat_interleave(3, 1) * logits[:, 2:]], 1)
        sums = 0.25 * batch.summed(messages).to(messages)
        heard = torch.cat([messages, torch.zeros_like(sums), sums]).index_select(0, senders.flatten()).view(len(x), -1)
        return x + self.update(x).addmm(heard, self.aggregate.weight.T).relu_(), logits


class Mlp(nn.Module):
    """It adds to its input."""

    def __init__(self, hidden: int) -> None:
        super().__init__()
        self.hidden, self.output = nn.Linear(WIDTH, hidden), nn.Linear(hidden, WIDTH, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        return torch.addmm(x, self.hidden(x).relu_(), self.output.weight.T)


class Detector(nn.Module):
    def __init__(self, sizes: Sizes) -> None:
        super().__init__()
        self.sizes = sizes
        self.gate = Gate()
        self.key_inputs = nn.Buffer(torch.tensor(KEY_INPUTS[:, : sizes.key_inputs]).int(), persistent=False)
        self.key_senders = nn.Buffer(torch.tensor(KEY_SENDERS).int(), persistent=False)
        self.scene_input = nn.Linear(4 * BANDS // POOLED_BANDS, WIDTH)
        self.scene_lstm = nn.LSTM(WIDTH, sizes.scene)
        self.scene_to_embedding = nn.Linear(sizes.scene, sizes.embedding, bias=False)
        self.scene_to_key = nn.Linear(sizes.scene, WIDTH)
        self.key_bias = nn.Parameter(torch.zeros(KEYS, sizes.embedding))
        self.embed = nn.Linear(sizes.key_inputs + PACE_INPUTS, sizes.embedding, bias=False)
        self.project = nn.Linear(sizes.embedding, WIDTH, bias=False)
        self.key_lstm = nn.LSTM(WIDTH, WIDTH)
        self.key_output = nn.Linear(WIDTH, WIDTH)
        self.exchange = Exchange()
        self.report = nn.Linear(WIDTH, REPORT)
        self.ensemble_lstm = nn.LSTM(REPORT + sizes.scene, WIDTH)
        self.ensemble_to_key = nn.Linear(WIDTH, WIDTH)
        self.context_lstm = nn.LSTM(WIDTH, WIDTH)
        self.context_output = nn.Linear(WIDTH, WIDTH)
        self.live_mlp = Mlp(sizes.live_mlp)
        self.live = nn.Linear(WIDTH, sizes.live_heads)
        self.live_pedal = nn.Linear(WIDTH, sizes.frame_heads)
        self.backward_lstm = nn.LSTM(WIDTH, WIDTH)
        self.merge_past = nn.Linear(WIDTH, WIDTH, bias=False)
        self.merge_future = nn.Linear(WIDTH, WIDTH)
        self.backward_report = nn.Linear(WIDTH, REPORT)
        self.backward_ensemble_lstm = nn.LSTM(REPORT + WIDTH, WIDTH)
        self.backward_ensemble_to_key = nn.Linear(WIDTH, WIDTH)
        self.backward_exchange = Exchange()
        self.offline_mlp = Mlp(sizes.offline_mlp)
        self.offline = nn.Linear(WIDTH, HELD + 1)
        self.offline_pedal = nn.Linear(WIDTH, LIFT + 1)
        for head in (self.exchange.message, self.live, self.backward_exchange.message, self.offline):
            head.bias.data[[STRIKE, SOUNDING]] = torch.tensor([-2.0, -0.5])
        self.live.bias.data[LATE_STRIKE : LATE_STRIKE + 1] = -3
        for lstm in self.modules():
            if isinstance(lstm, nn.LSTM):
                # Memories from a step to fifty long.
                biases = lstm.get_parameter("bias_hh_l0").data.view(4, -1)
                biases[1] = torch.linspace(0, 4, lstm.hidden_size)
                biases[0] = -biases[1] / 2

    def blank(self, windows: int = 1) -> State:
        shapes = (1, self.sizes.scene), (1, WIDTH), (KEYS, WIDTH), (KEYS, WIDTH)
        return State(*(self.key_bias.new_zeros(2, windows, *shape) for shape in shapes))

    def forward(self, batch: Batch, lanes: Lanes, state: State) -> tuple[Heads, State]:
        """With the state in which the windows end."""
        inputs = frame_inputs(batch.features, batch.levels)
        senders = wired(batch.board, self.key_senders, batch.frames, batch.keys)
        windows = side_by_side(inputs.shape[1], len(inputs))

        def for_cells(per_frame: Tensor) -> Tensor:
            return per_frame.flatten(0, 1).index_select(0, batch.frames)

        def pooled(reports: Tensor) -> Tensor:
            sums = batch.summed(reports.relu_()).view(*inputs.shape[:2], -1)
            return sums / (sums + 8)

        def over_frames(lstm: nn.LSTM, rows: Tensor, before: Tensor | None) -> tuple[Tensor, Tensor]:
            """Backwards, if there is no state."""
            start = None if before is None else before[:, :, 0]
            outputs, after = in_lanes(lstm, rows.transpose(0, 1).flatten(0, 1), windows, start, before is None)
            return outputs.unflatten(0, windows.joins.shape).transpose(0, 1).contiguous(), after[:, :, None]

        def over_cells(lstm: nn.LSTM, rows: Tensor, before: Tensor) -> tuple[Tensor, Tensor]:
            start = before.flatten(1, 2)[:, batch.resumed] * (batch.resumed >= 0)[:, None]
            outputs, after = in_lanes(lstm, rows, lanes, start)
            return outputs, after[:, batch.last_sequences].view_as(before)

        broad = inputs[..., : 4 * BANDS].unflatten(2, (-1, POOLED_BANDS)).mean(3)
        scene, scene_state = over_frames(self.scene_lstm, self.scene_input(broad).relu_(), state.scene)
        own = torch.cat([wired(inputs, self.key_inputs, batch.frames, batch.keys), batch.paces], 1)
        x = for_cells(self.scene_to_embedding(scene)).add_(embedding(batch.keys, self.key_bias))
        x = x.addmm(own, self.embed.weight.T).relu_()
        x = for_cells(self.scene_to_key(scene)).addmm(x, self.project.weight.T).relu_()
        memory, key_state = over_cells(self.key_lstm, x, state.keys)
        x, message = self.exchange(self.key_output(memory).add_(x).relu_(), batch, senders)
        reports = torch.cat([pooled(self.report(x)), scene], 2)
        ensemble, ensemble_state = over_frames(self.ensemble_lstm, reports, state.ensemble)
        x = for_cells(self.ensemble_to_key(ensemble)).add_(x)
        memory, context_state = over_cells(self.context_lstm, x, state.context)
        x = self.live_mlp(self.context_output(memory).add_(x))

        y = self.merge_future(in_lanes(self.backward_lstm, x, lanes, backwards=True)[0])
        y = y.addmm(x, self.merge_past.weight.T).relu_()
        reports = torch.cat([pooled(self.backward_report(y)), ensemble], 2)
        future = over_frames(self.backward_ensemble_lstm, reports, None)[0]
        y = for_cells(self.backward_ensemble_to_key(future)).add_(y)
        y, backward_message = self.backward_exchange(y, batch, senders)
        pedals = self.live_pedal(ensemble).flatten(0, 1), self.offline_pedal(future).flatten(0, 1)
        heads = Heads(message, self.live(x), pedals[0], backward_message, self.offline(self.offline_mlp(y)), pedals[1])
        after = scene_state, ensemble_state, key_state, context_state
        return heads, State(*(part.detach().clamp(-LARGEST_CELL, LARGEST_CELL) for part in after))
