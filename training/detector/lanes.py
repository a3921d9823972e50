"""An LSTM over many short sequences. They follow one another in lanes, which is faster than PyTorch's way."""

from typing import Any, NamedTuple

import numba
import numpy as np
import torch
from torch import Tensor, nn

SHORTEST_LANE = 96
ONE, HALF = np.float32(1), np.float32(0.5)
# Lambert's continued fraction for tanh, to nine terms: within 1e-5 up to where it reaches 1.
ABOVE, BELOW = (
    tuple(np.float32(term / 34459425) for term in terms)
    for terms in ((4729725, 135135, 990, 1), (16216200, 945945, 13860, 45))
)
REACH = np.float32(6.29)


class Lanes(NamedTuple):
    """A table of steps × lanes, whose rows are counted step after step."""

    joins: np.ndarray
    """Steps × lanes: 1 where a row goes on from the step before."""
    first_rows: np.ndarray
    """Of each sequence."""
    lengths: np.ndarray

    def last_rows(self) -> np.ndarray:
        return np.asarray(self.first_rows + (self.lengths - 1) * self.joins.shape[1])


def side_by_side(steps: int, count: int) -> Lanes:
    """For sequences of one length."""
    joins = np.ones((steps, count), np.float32)
    joins[0] = 0
    return Lanes(joins, np.arange(count), np.full(count, steps))


def lay_out(is_first: np.ndarray) -> tuple[Lanes, np.ndarray]:
    """For sequences that come one after another. With the row of each of their items."""
    starts = np.flatnonzero(is_first)
    lengths = np.diff(starts, append=len(is_first))
    steps = int(lengths.max(initial=SHORTEST_LANE))
    first_steps, lane_of = first_fit(lengths, steps)
    lanes = int(lane_of.max(initial=0)) + 1
    first_rows = first_steps * lanes + lane_of
    rows = np.repeat(first_rows - starts * lanes, lengths) + np.arange(len(is_first)) * lanes
    joins = np.zeros(steps * lanes, np.float32)
    joins[rows] = ~is_first
    return Lanes(joins.reshape(steps, lanes), first_rows, lengths), rows


@numba.njit(cache=True)
def first_fit(lengths: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Each sequence's first step and its lane. The longest are placed first."""
    filled, first_steps, lane_of = np.zeros_like(lengths), np.zeros_like(lengths), np.zeros_like(lengths)
    for sequence in np.argsort(-lengths):
        lane = 0
        while filled[lane] + lengths[sequence] > steps:
            lane += 1
        first_steps[sequence], lane_of[sequence] = filled[lane], lane
        filled[lane] += lengths[sequence]
    return first_steps, lane_of


@numba.njit(fastmath=True, inline="always", error_model="numpy")
def tanh(x: np.float32) -> np.float32:
    """Unlike the library's, it vectorises."""
    x = min(max(x, -REACH), REACH)
    s = x * x
    above = ONE + s * (ABOVE[0] + s * (ABOVE[1] + s * (ABOVE[2] + s * ABOVE[3])))
    return np.float32(x * above / (ONE + s * (BELOW[0] + s * (BELOW[1] + s * (BELOW[2] + s * BELOW[3])))))


@numba.njit(fastmath=True, error_model="numpy", cache=True)
def step(gates: np.ndarray, states: np.ndarray, at: int, after: int, goes_on: np.ndarray) -> None:
    """Squashes the gates in place. `states` are the output, tanh of the cell, and both as the next step gets them."""
    width = states.shape[-1]
    for lane in range(gates.shape[1]):
        row, hidden, squashed = gates[at, lane], states[0, at, lane], states[1, at, lane]
        input, forget = row[:width], row[width : 2 * width]
        candidate, output = row[2 * width : 3 * width], row[3 * width :]
        cell, next_hidden, next_cell = states[3, at, lane], states[2, after, lane], states[3, after, lane]
        for unit in range(width):
            candidate[unit] += candidate[unit]
        for unit in range(len(row)):
            row[unit] = HALF + HALF * tanh(HALF * row[unit])
        for unit in range(width):
            candidate[unit] += candidate[unit] - ONE
            squashed[unit] = forget[unit] * cell[unit] + input[unit] * candidate[unit]
        if goes_on[lane]:
            for unit in range(width):
                next_cell[unit] = squashed[unit]
        for unit in range(width):
            squashed[unit] = tanh(squashed[unit])
        for unit in range(width):
            hidden[unit] = output[unit] * squashed[unit]
        if goes_on[lane]:
            for unit in range(width):
                next_hidden[unit] = hidden[unit]


@numba.njit(fastmath=True, error_model="numpy", cache=True)
def step_back(
    gates: np.ndarray, states: np.ndarray, at: int, goes_on: np.ndarray, of_outputs: np.ndarray, carried: np.ndarray
) -> None:
    """Replaces the gates with their gradients. `carried` has those of the output and the cell, from the next step."""
    width = states.shape[-1]
    for lane in range(gates.shape[1]):
        row, squashed, cell, share = gates[at, lane], states[1, at, lane], states[3, at, lane], goes_on[lane]
        input, forget = row[:width], row[width : 2 * width]
        candidate, output = row[2 * width : 3 * width], row[3 * width :]
        own, of_hidden, of_cell = of_outputs[at, lane], carried[0, lane], carried[1, lane]
        for unit in range(width):
            of_hidden[unit] = (own[unit] + share * of_hidden[unit]) * output[unit]
        for unit in range(width):
            of_cell[unit] = share * of_cell[unit] + of_hidden[unit] * (ONE - squashed[unit] * squashed[unit])
        for unit in range(width):
            output[unit] = of_hidden[unit] * squashed[unit] * (ONE - output[unit])
        for unit in range(width):
            let_in, value = of_cell[unit] * input[unit], candidate[unit]
            input[unit], candidate[unit] = let_in * value * (ONE - input[unit]), let_in * (ONE - value * value)
        for unit in range(width):
            of_cell[unit] *= forget[unit]
            forget[unit] = of_cell[unit] * cell[unit] * (ONE - forget[unit])


def route(joins: np.ndarray, backwards: bool) -> list[tuple[int, int, np.ndarray]]:
    """Each step, the one after it, and the lanes whose sequence goes on there. After the last comes a spare step."""
    steps = len(joins)
    if backwards:
        return [(at, at - 1, joins[at]) for at in reversed(range(steps))]
    return [(at, at + 1, joins[(at + 1) % steps]) for at in range(steps)]


class Recurrence(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any,  # noqa: ANN401
        gates: Tensor,
        from_state: Tensor,
        lanes: Lanes,
        before: Tensor,
        backwards: bool,
    ) -> tuple[Tensor, Tensor]:
        (steps, count), width = lanes.joins.shape, from_state.shape[1]
        first, last = (lanes.first_rows, lanes.last_rows())[:: -1 if backwards else 1]
        states, order = torch.empty(4, steps + 1, count, width), route(lanes.joins, backwards)
        states[2:] = 0
        by_row = states.flatten(1, 2)
        by_row[2:, first] = before
        gates, weights = gates.detach().view(steps, count, -1), from_state.T.contiguous()
        each_gates, each_hidden, arrays = gates.unbind(), states[2].unbind(), (gates.numpy(), states.numpy())
        for at, after, goes_on in order:
            each_gates[at].addmm_(each_hidden[at], weights)
            step(*arrays, at, after, goes_on)
        context.kept = gates, states, from_state.detach(), order
        input, forget, candidate, _ = gates.flatten(0, 1)[last].chunk(4, 1)
        ends = torch.stack([by_row[0, last], forget * by_row[3, last] + input * candidate])
        context.mark_non_differentiable(ends)
        return by_row[0, :-count], ends

    @staticmethod
    def backward(context: Any, of_outputs: Tensor, _: Tensor) -> tuple[Tensor | None, ...]:  # noqa: ANN401
        gates, states, from_state, order = context.kept
        carried = torch.zeros(2, *states.shape[2:])
        each_gates, of_hidden, arrays = gates.unbind(), carried[0], (gates.numpy(), states.numpy())
        gradients = of_outputs.contiguous().view(*gates.shape[:2], -1).numpy(), carried.numpy()
        for at, _, goes_on in reversed(order):
            step_back(*arrays, at, goes_on, *gradients)
            torch.mm(each_gates[at], from_state, out=of_hidden)
        of_gates = gates.flatten(0, 1)
        return of_gates, of_gates.T @ states[2, :-1].flatten(0, 1), None, None, None


def on_cpu(gates: Tensor, from_state: Tensor, lanes: Lanes, before: Tensor, backwards: bool) -> tuple[Tensor, Tensor]:
    return tuple(Recurrence.apply(gates, from_state, lanes, before, backwards))


def on_gpu(gates: Tensor, from_state: Tensor, lanes: Lanes, before: Tensor, backwards: bool) -> tuple[Tensor, Tensor]:
    # Triton comes only with PyTorch for a GPU.
    from detector import lanes_cuda

    order, stride = np.argsort(-lanes.lengths), lanes.joins.shape[1]
    firsts = lanes.last_rows() if backwards else lanes.first_rows
    routes = torch.from_numpy(np.array([order, firsts[order], lanes.lengths[order]], np.int32))
    routes = routes.to(gates.device, non_blocking=True)
    return tuple(lanes_cuda.Recurrence.apply(gates, from_state, routes, -stride if backwards else stride, before))


def in_lanes(
    lstm: nn.LSTM, rows: Tensor, lanes: Lanes, before: Tensor | None = None, backwards: bool = False
) -> tuple[Tensor, Tensor]:
    """The outputs, and the state after each sequence. A state is outputs and cells × sequences × units."""
    before = rows.new_zeros(2, len(lanes.lengths), lstm.hidden_size) if before is None else before
    from_input, from_state, *biases = lstm.parameters()
    gates = torch.addmm(biases[0] + biases[1], rows, from_input.T)
    return (on_cpu if rows.is_cpu else on_gpu)(gates.float(), from_state, lanes, before.float(), backwards)
