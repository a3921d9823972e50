"""An LSTM over lanes in which one sequence follows another. PyTorch's own cannot forget partway, and is slower."""

from typing import Any

import numba
import numpy as np
import torch
from torch import Tensor, nn

ONE, HALF = np.float32(1), np.float32(0.5)
# Lambert's continued fraction for tanh, to nine terms: within 1e-5 up to where it reaches 1.
ABOVE, BELOW = (
    tuple(np.float32(term / 34459425) for term in terms)
    for terms in ((4729725, 135135, 990, 1), (16216200, 945945, 13860, 45))
)
REACH = np.float32(6.29)


@numba.njit(fastmath=True, inline="always", error_model="numpy")
def tanh(x: np.float32) -> np.float32:
    """Unlike the library's, it vectorises."""
    x = min(max(x, -REACH), REACH)
    s = x * x
    above = ONE + s * (ABOVE[0] + s * (ABOVE[1] + s * (ABOVE[2] + s * ABOVE[3])))
    return np.float32(x * above / (ONE + s * (BELOW[0] + s * (BELOW[1] + s * (BELOW[2] + s * BELOW[3])))))


@numba.njit(fastmath=True, error_model="numpy")
def step(gates: np.ndarray, states: np.ndarray, at: int, after: int, goes_on: np.ndarray) -> None:
    """Squashes the gates in place. `states` are the output, tanh of the cell, and both as the next step gets them."""
    width = states.shape[-1]
    for lane in range(gates.shape[1]):
        row, output, squashed = gates[at, lane], states[0, at, lane], states[1, at, lane]
        admit, keep, value, show = row[:width], row[width : 2 * width], row[2 * width : 3 * width], row[3 * width :]
        cell, next_output, next_cell = states[3, at, lane], states[2, after, lane], states[3, after, lane]
        for unit in range(width):
            value[unit] += value[unit]
        for unit in range(len(row)):
            row[unit] = HALF + HALF * tanh(HALF * row[unit])
        for unit in range(width):
            value[unit] += value[unit] - ONE
            squashed[unit] = keep[unit] * cell[unit] + admit[unit] * value[unit]
        share = goes_on[lane]
        for unit in range(width):
            next_cell[unit] = share * squashed[unit]
            squashed[unit] = tanh(squashed[unit])
        for unit in range(width):
            output[unit] = show[unit] * squashed[unit]
            next_output[unit] = share * output[unit]


@numba.njit(fastmath=True, error_model="numpy")
def step_back(
    gates: np.ndarray, states: np.ndarray, at: int, goes_on: np.ndarray, of_outputs: np.ndarray, carried: np.ndarray
) -> None:
    """Replaces the gates with their gradients. `carried` has those of the output and the cell, from the next step."""
    width = states.shape[-1]
    for lane in range(gates.shape[1]):
        row, squashed, cell, share = gates[at, lane], states[1, at, lane], states[3, at, lane], goes_on[lane]
        admit, keep, value, show = row[:width], row[width : 2 * width], row[2 * width : 3 * width], row[3 * width :]
        own, of_output, of_cell = of_outputs[at, lane], carried[0, lane], carried[1, lane]
        for unit in range(width):
            of_output[unit] = (own[unit] + share * of_output[unit]) * show[unit]
        for unit in range(width):
            of_cell[unit] = share * of_cell[unit] + of_output[unit] * (ONE - squashed[unit] * squashed[unit])
        for unit in range(width):
            show[unit] = of_output[unit] * squashed[unit] * (ONE - show[unit])
        for unit in range(width):
            admitted, offered = of_cell[unit] * admit[unit], value[unit]
            admit[unit], value[unit] = admitted * offered * (ONE - admit[unit]), admitted * (ONE - offered * offered)
        for unit in range(width):
            of_cell[unit] *= keep[unit]
            keep[unit] = of_cell[unit] * cell[unit] * (ONE - keep[unit])


def route(joins: np.ndarray, backwards: bool) -> list[tuple[int, int, np.ndarray]]:
    """Each step, the one after it, and the lanes whose sequence goes on there. After the last comes a spare step."""
    steps = len(joins)
    if backwards:
        return [(at, at - 1, joins[at]) for at in reversed(range(steps))]
    return [(at, at + 1, joins[(at + 1) % steps]) for at in range(steps)]


class Recurrence(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, gates: Tensor, from_state: Tensor, joins: np.ndarray, backwards: bool) -> Tensor:  # noqa: ANN401
        steps, lanes = joins.shape
        states, order = torch.empty(4, steps + 1, lanes, from_state.shape[1]), route(joins, backwards)
        states[2:, order[0][0]] = 0
        gates, weights = gates.detach().view(steps, lanes, -1), from_state.T.contiguous()
        each_gates, each_output, arrays = gates.unbind(), states[2].unbind(), (gates.numpy(), states.numpy())
        for at, after, goes_on in order:
            each_gates[at].addmm_(each_output[at], weights)
            step(*arrays, at, after, goes_on)
        context.kept = gates, states, from_state.detach(), order
        return states[0, :steps].flatten(0, 1)

    @staticmethod
    def backward(context: Any, of_outputs: Tensor) -> tuple[Tensor, Tensor, None, None]:  # noqa: ANN401
        gates, states, from_state, order = context.kept
        carried = torch.zeros(2, *states.shape[2:])
        each_gates, of_output, arrays = gates.unbind(), carried[0], (gates.numpy(), states.numpy())
        gradients = of_outputs.contiguous().view(*gates.shape[:2], -1).numpy(), carried.numpy()
        for at, _, goes_on in reversed(order):
            step_back(*arrays, at, goes_on, *gradients)
            torch.mm(each_gates[at], from_state, out=of_output)
        of_gates = gates.flatten(0, 1)
        return of_gates, of_gates.T @ states[2, :-1].flatten(0, 1), None, None


def in_lanes(lstm: nn.LSTM, rows: Tensor, joins: np.ndarray, backwards: bool = False) -> Tensor:
    """`joins` is steps × lanes: 1 where a row goes on from the step before."""
    from_input, from_state, *biases = lstm.parameters()
    return Recurrence.apply(torch.addmm(biases[0] + biases[1], rows, from_input.T), from_state, joins, backwards)
