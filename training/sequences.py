"""The one kind of network that reads sequences, and its training. `crates/nn/src/sequence.rs` runs the same sums."""

import json
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
import weights
from audio import Rng
from fitting import Plan, best_device, fit, in_bfloat16
from torch import Tensor, nn

LEARNING_RATE = 4e-3
SAMPLE_STEPS = 12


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
    dropout: float = 0.0
    """For a network that is large enough to learn its pieces by heart."""


class Network(nn.Module):
    def __init__(self, inputs: int, width: int, layers: int, outputs: int) -> None:
        super().__init__()
        self.first, self.last = nn.Linear(inputs, width), nn.Linear(width, outputs)
        self.recurrent = nn.ModuleList(
            nn.LSTM(width, width // 2, batch_first=True, bidirectional=True) for _ in range(layers)
        )
        for name, bias in self.recurrent.named_parameters():
            if "bias_ih" in name:
                # Memories from a step to sixty long.
                bias.data.view(4, -1)[1] = torch.linspace(0, 4, width // 2)
                bias.data.view(4, -1)[0] = -bias.data.view(4, -1)[1] / 2

    def forward(self, features: Tensor, dropout: float = 0.0) -> Tensor:
        states = self.first(features).relu()
        for layer in self.recurrent:
            states = states + layer(nn.functional.dropout(states, dropout))[0]
        return self.last(states)


def read(path: Path) -> Network:
    tensors = weights.load(path)[0]
    (width, inputs), layers = tensors["first.weight"].shape, sum(name.endswith("weight_ih_l0") for name in tensors)
    network = Network(inputs, width, layers, len(tensors["last.bias"]))
    network.load_state_dict(tensors)
    return network


@torch.no_grad()
def write(path: Path, network: Network, metadata: weights.Metadata) -> None:
    """With a sample: some sparse inputs, as features are, and what the rounded weights make of them."""
    weights.save(path, weights.rounded(network), metadata)
    draws = np.random.default_rng(0).random((2, SAMPLE_STEPS, network.first.in_features), np.float32)
    inputs = torch.from_numpy(draws[0] * (draws[1] < 0.2))
    weights.save(weights.sample_path(path), {"inputs": inputs, "outputs": read(path)(inputs[None])[0]}, {})


def train(task: Task, steps: int, work: Path, goes_further: bool) -> None:
    """Writes the asset. It goes on from the checkpoint in `work` if there is one."""
    torch.manual_seed(0)
    asset, device, seed = weights.ASSETS / f"{task.name}.safetensors", best_device(), 0
    network = Network(task.batch(np.random.default_rng(0))[0].shape[-1], task.width, task.layers, task.outputs)
    shipped = weights.load(asset)[1]
    metadata = {"version": str(int(shipped["version"]) + 1), "commit": weights.commit(), "step": str(steps)}
    metadata["made by"] = f"training/rebuild_networks.py --only {task.name}"
    if goes_further:
        network, seed, metadata["started from"] = read(asset), zlib.crc32(asset.read_bytes()), json.dumps(shipped)
    network.to(device)

    def losses(_: int, rng: Rng) -> dict[str, Tensor]:
        features, targets = task.batch(rng)
        with in_bfloat16():
            outputs = network(features.to(device), task.dropout)
        return task.losses(outputs.float().cpu(), targets)

    matrices = [p for p in network.recurrent.parameters() if p.ndim == 2]
    for _ in fit(network, matrices, losses, Plan(steps, LEARNING_RATE, seed), work / f"{task.name}.pt"):
        pass
    write(asset, network, metadata)


def choice_loss(logits: Tensor, classes: Tensor, shares: Tensor | None = None) -> Tensor:
    """Cross-entropy, over the steps whose class is not negative."""
    counted = (classes >= 0) * (1 if shares is None else shares)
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
