"""The LSTM of `lanes` on a GPU: a program takes a few sequences through all their steps, so a batch is one launch."""

from typing import Any

import torch
import triton
import triton.language as tl
from torch import Tensor

# Sequences in a program: the fewest rows that a GPU multiplies at once.
BLOCK = 16
WARPS = 8


@triton.jit
def sequences_of(
    routes: tl.tensor, count: int, width: tl.constexpr, block: tl.constexpr, padded: tl.constexpr
) -> tuple[tl.tensor, ...]:
    """This program's sequences, their first rows and their lengths, as columns; and the units, as a row."""
    at, units = tl.program_id(0) * block + tl.arange(0, block)[:, None], tl.arange(0, padded)[None, :]
    lengths = tl.load(routes + 2 * count + at, at < count, 0)
    sequences, firsts = tl.load(routes + at, at < count, 0), tl.load(routes + count + at, at < count, 0)
    return sequences, firsts, tl.where(units < width, lengths, 0), units


@triton.jit
def quarter(matrix: tl.tensor, gate: tl.constexpr, width: tl.constexpr, padded: tl.constexpr) -> tl.tensor:
    """One gate's weights for the last output. In 16 bits, all four fit in a multiprocessor's own memory."""
    rows, columns = tl.arange(0, padded)[:, None], tl.arange(0, padded)[None, :]
    is_inside = (rows < width) & (columns < width)
    return tl.load(matrix + (gate * width + rows) * width + columns, is_inside, 0.0).to(tl.float16)


@triton.jit
def passed_back(gradients: tl.tensor, weights: tl.tensor) -> tl.tensor:
    """Scaled, since most gradients are too small for 16 bits."""
    return tl.dot(tl.clamp(256 * gradients, -6e4, 6e4).to(tl.float16), weights) / 256


@triton.jit
def tanh(x: tl.tensor) -> tl.tensor:
    return 2 * tl.sigmoid(2 * x) - 1


@triton.jit(do_not_specialize=["count", "stride"])
def run(
    gates: tl.tensor,
    from_state: tl.tensor,
    state: tl.tensor,
    outputs: tl.tensor,
    before: tl.tensor,
    routes: tl.tensor,
    count: int,
    stride: int,
    width: tl.constexpr,
    block: tl.constexpr,
    padded: tl.constexpr,
) -> None:
    """Squashes the gates, and steps the state, in place. `before` gets the output and the cell that each row met."""
    sequences, rows, lengths, units = sequences_of(routes, count, width, block, padded)
    to_input, to_forget = quarter(from_state, 0, width, padded).T, quarter(from_state, 1, width, padded).T
    to_candidate, to_output = quarter(from_state, 2, width, padded).T, quarter(from_state, 3, width, padded).T
    own = state + sequences * width + units
    hidden, cell = tl.load(own, lengths > 0, 0.0), tl.load(own + count * width, lengths > 0, 0.0)
    step, steps = 0, tl.max(lengths)
    while step < steps:
        runs, at = step < lengths, gates + rows * 4 * width + units
        input, forget = tl.load(at, runs, 0.0), tl.load(at + width, runs, 0.0)
        candidate, output = tl.load(at + 2 * width, runs, 0.0), tl.load(at + 3 * width, runs, 0.0)
        last = hidden.to(tl.float16)
        input, forget = tl.sigmoid(input + tl.dot(last, to_input)), tl.sigmoid(forget + tl.dot(last, to_forget))
        candidate, output = tanh(candidate + tl.dot(last, to_candidate)), tl.sigmoid(output + tl.dot(last, to_output))
        tl.store(at, input, runs)
        tl.store(at + width, forget, runs)
        tl.store(at + 2 * width, candidate, runs)
        tl.store(at + 3 * width, output, runs)
        tl.store(before + rows * 2 * width + units, hidden, runs)
        tl.store(before + rows * 2 * width + width + units, cell, runs)
        cell = tl.where(runs, forget * cell + input * candidate, cell)
        hidden = tl.where(runs, output * tanh(cell), hidden)
        tl.store(outputs + rows * width + units, hidden, runs)
        step, rows = step + 1, rows + stride
    tl.store(own, hidden, lengths > 0)
    tl.store(own + count * width, cell, lengths > 0)


@triton.jit(do_not_specialize=["count", "stride"])
def run_back(
    gates: tl.tensor,
    from_state: tl.tensor,
    before: tl.tensor,
    of_outputs: tl.tensor,
    of_gates: tl.tensor,
    routes: tl.tensor,
    count: int,
    stride: int,
    width: tl.constexpr,
    block: tl.constexpr,
    padded: tl.constexpr,
) -> None:
    _, firsts, lengths, units = sequences_of(routes, count, width, block, padded)
    to_input, to_forget = quarter(from_state, 0, width, padded), quarter(from_state, 1, width, padded)
    to_candidate, to_output = quarter(from_state, 2, width, padded), quarter(from_state, 3, width, padded)
    of_hidden, of_cell = tl.zeros((block, padded), tl.float32), tl.zeros((block, padded), tl.float32)
    step = tl.max(lengths) - 1
    while step >= 0:
        runs, rows = step < lengths, firsts + step * stride
        at = rows * 4 * width + units
        input, forget = tl.load(gates + at, runs, 0.0), tl.load(gates + at + width, runs, 0.0)
        candidate, output = tl.load(gates + at + 2 * width, runs, 0.0), tl.load(gates + at + 3 * width, runs, 0.0)
        cell = tl.load(before + rows * 2 * width + width + units, runs, 0.0)
        of_hidden += tl.load(of_outputs + rows * width + units, runs, 0.0)
        squashed = tanh(forget * cell + input * candidate)
        of_cell += of_hidden * output * (1 - squashed * squashed)
        of_input, of_forget = of_cell * candidate * input * (1 - input), of_cell * cell * forget * (1 - forget)
        of_candidate = of_cell * input * (1 - candidate * candidate)
        of_output = of_hidden * squashed * output * (1 - output)
        tl.store(of_gates + at, of_input, runs)
        tl.store(of_gates + at + width, of_forget, runs)
        tl.store(of_gates + at + 2 * width, of_candidate, runs)
        tl.store(of_gates + at + 3 * width, of_output, runs)
        of_hidden = passed_back(of_input, to_input) + passed_back(of_forget, to_forget)
        of_hidden += passed_back(of_candidate, to_candidate) + passed_back(of_output, to_output)
        of_cell *= forget
        step -= 1


class Recurrence(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any,  # noqa: ANN401
        gates: Tensor,
        from_state: Tensor,
        routes: Tensor,
        stride: int,
        state: Tensor,
    ) -> tuple[Tensor, Tensor]:
        """`routes` are the sequences, longest first, their first rows and their lengths. A step is `stride` rows."""
        count, width, gates = routes.shape[1], from_state.shape[1], gates.detach()
        outputs, before = gates.new_zeros(len(gates), width), gates.new_zeros(len(gates), 2 * width)
        state = state.clone(memory_format=torch.contiguous_format)
        shape = routes, count, stride, width, BLOCK, triton.next_power_of_2(width)
        programs = (triton.cdiv(count, BLOCK),)
        run[programs](gates, from_state, state, outputs, before, *shape, num_warps=WARPS)
        context.kept = gates, from_state.detach(), before, programs, shape
        context.mark_non_differentiable(state)
        return outputs, state

    @staticmethod
    def backward(context: Any, of_outputs: Tensor, _: Tensor) -> tuple[Tensor | None, ...]:  # noqa: ANN401
        gates, from_state, before, programs, shape = context.kept
        of_gates = torch.zeros_like(gates)
        run_back[programs](gates, from_state, before, of_outputs.contiguous(), of_gates, *shape, num_warps=WARPS)
        return of_gates, of_gates.T @ before[:, : from_state.shape[1]], None, None, None
