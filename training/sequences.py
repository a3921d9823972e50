"""The one kind of network that reads sequences, and its training. `crates/theory/src/network.rs` runs the same sums."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from audio import Rng, write_atomically
from fitting import Plan, fit
from tables import float_table, float_tables
from torch import Tensor, nn

LEARNING_RATE = 4e-3


class Task(NamedTuple):
    name: str
    width: int
    layers: int
    outputs: int
    steps: int
    batch: Callable[[Rng], tuple[Tensor, Tensor]]
    """Features and targets, each as sequences × steps × columns."""
    losses: Callable[[Tensor, Tensor], dict[str, Tensor]]
    """From outputs and targets."""


class Network(nn.Module):
    def __init__(self, inputs: int, task: Task) -> None:
        super().__init__()
        self.first, self.last = nn.Linear(inputs, task.width), nn.Linear(task.width, task.outputs)
        self.recurrent = nn.ModuleList(
            nn.LSTM(task.width, task.width // 2, batch_first=True, bidirectional=True) for _ in range(task.layers)
        )
        for name, bias in self.recurrent.named_parameters():
            if "bias_ih" in name:
                # Memories from a step to sixty long.
                bias.data.view(4, -1)[1] = torch.linspace(0, 4, task.width // 2)
                bias.data.view(4, -1)[0] = -bias.data.view(4, -1)[1] / 2

    def forward(self, features: Tensor) -> Tensor:
        states = self.first(features).relu()
        for layer in self.recurrent:
            states = states + layer(states)[0]
        return self.last(states)

    def tables(self) -> list[list[Tensor]]:
        """The parts of each table: matrices with a column for each input, and then biases that add up."""
        parts = [list(self.first.parameters())]
        for layer in self.recurrent:
            parts += layer.all_weights
        return [*parts, list(self.last.parameters())]

    def weights(self) -> bytes:
        def stacked(parts: list[Tensor]) -> Tensor:
            bias = torch.stack([part for part in parts if part.ndim == 1]).sum(0, keepdim=True)
            return torch.cat([*(part.T for part in parts if part.ndim == 2), bias])

        return b"".join(float_table(stacked(parts)) for parts in self.tables())

    def load(self, weights: bytes) -> None:
        for parts, rows in zip(self.tables(), float_tables(weights), strict=True):
            for part in parts:
                count = part.shape[1] if part.ndim == 2 else 1
                # There is no row left for a second bias.
                part.data.copy_(rows[:count].T.reshape(part.shape) if len(rows) else 0 * part)
                rows = rows[count:]


def train(task: Task, steps: int, work: Path, start: bytes | None) -> bytes:
    """Goes on from the checkpoint in `work` if there is one, or else from the weights in `start`."""
    torch.manual_seed(0)
    network = Network(task.batch(np.random.default_rng(0))[0].shape[-1], task)
    if start:
        network.load(start)

    def losses(rng: Rng) -> dict[str, Tensor]:
        features, targets = task.batch(rng)
        return task.losses(network(features), targets)

    matrices = [p for p in network.recurrent.parameters() if p.ndim == 2]
    for _ in fit(network, matrices, losses, Plan(steps, LEARNING_RATE, start), work / f"{task.name}.pt"):
        write_atomically(work / f"{task.name}.weights", network.weights())
    return network.weights()


def choice_loss(logits: Tensor, classes: Tensor, weights: Tensor | None = None) -> Tensor:
    """Cross-entropy, over the steps whose class is not negative."""
    counted = (classes >= 0) * (1 if weights is None else weights)
    chosen = logits.log_softmax(-1).gather(-1, classes.long().clamp(0)[..., None])[..., 0]
    return -(chosen * counted).sum() / (counted.sum() + 1e-6)


def yes_or_no_loss(logits: Tensor, answers: Tensor) -> Tensor:
    return choice_loss(torch.stack([0 * logits, logits], -1), answers)


def packed(
    rng: Rng, example: Callable[[Rng, int], tuple[np.ndarray, np.ndarray]], lengths: list[int], steps: int
) -> tuple[Tensor, Tensor]:
    """A batch of about this many steps. A sequence that comes out short goes on with another piece."""
    length, features, targets = int(rng.choice(lengths)), [], []
    for _ in range(steps // length):
        wanted = length
        while wanted:
            rows, answers = example(rng, wanted)
            features.append(rows[:wanted])
            targets.append(answers[:wanted])
            wanted -= len(features[-1])
    shape = steps // length, length, -1
    return torch.from_numpy(np.concatenate(features)).view(shape), torch.from_numpy(
        np.concatenate(targets)
    ).float().view(shape)
