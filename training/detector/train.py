"""Fits the gate, and then the detector on the cells that the gate lets through."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from audio import Rng
from fitting import Plan, fit
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from detector import model, targets
from detector.batches import Wanted, any_batch, any_window
from detector.gate import STROKE_FRAMES, THRESHOLDS, Gate
from detector.model import Detector, Heads
from detector.takes import Take

# Short windows bring more takes into a step, and long ones teach memory.
WINDOW_FRAMES = [150, 150, 250, 250, 250, 500]
CELLS = 12_000
GATE_WINDOWS, GATE_FRAMES = 10, 30
RARITY = np.interp(np.arange(21, 109), [21, 26, 36, 50, 92, 108], [10, 5, 2.2, 1, 1, 3]).astype(np.float32)


def surprise(logits: Tensor, target: Tensor, weight: Tensor) -> Tensor:
    return binary_cross_entropy_with_logits(logits, target, weight, reduction="sum")


def gate_losses(gate: Gate, rng: Rng, takes: list[Take]) -> dict[str, Tensor]:
    windows = [any_window(rng, takes, targets.WARM_UP + GATE_FRAMES) for _ in range(GATE_WINDOWS)]
    logits = gate(np.concatenate([window.inputs[-GATE_FRAMES:] for window in windows])) + torch.tensor(THRESHOLDS)
    want = torch.from_numpy(np.hstack([window.targets.keys[:, -GATE_FRAMES:] for window in windows]))
    age, weight = want[targets.AGE], want[targets.WEIGHT] / 1000
    # To open late is to delay the note. And the keys at the ends are seldom played, but must be heard.
    struck = (age > 0) & (age <= STROKE_FRAMES)
    urgency = (1 + 2 * (struck & (age < 3.5))) * torch.where(struck, torch.tensor(RARITY), 1)
    return {
        "stroke": surprise(logits[..., 0], struck.float(), weight * urgency),
        "sound": 0.1 * surprise(logits[..., 1], want[targets.LIVE_SOUNDING], weight),
    }


def touch_error(heads: Tensor, wanted: Wanted, weights: Tensor) -> Tensor:
    """The gain of a take is only estimated, so what all the strokes of a window have in common counts for less."""
    rows = weights.nonzero()[:, 0]
    errors = (
        heads[rows, model.LOUDNESS : model.VELOCITY + 1] - wanted.keys[targets.LOUDNESS : targets.VELOCITY + 1, rows].T
    )
    windows = wanted.windows[rows]
    counts = windows.bincount()[:, None]
    common = (errors.new_zeros(len(counts), 2).index_add(0, windows, errors) / (counts + 1))[windows]
    errors = errors - common * torch.tensor([0.7, 0.4])
    # A tenth more is more steps of velocity for a loud note.
    weights = weights[rows] * (0.7 * wanted.keys[targets.VELOCITY, rows]).exp()
    return weights @ smooth_l1_loss(errors, 0 * errors.detach(), beta=0.1, reduction="none") @ torch.tensor([1, 1.5])


def losses_of(heads: Heads, wanted: Wanted) -> dict[str, Tensor]:
    want, pedal = wanted.keys, wanted.pedal
    weight, struck = want[targets.WEIGHT], (want[targets.AGE] > 0).float()
    length_weight = weight * want[targets.LENGTH_WEIGHT]
    first, live, second, offline = (
        head[:, : model.HELD + 1].unbind(1) for head in (heads.opinion, heads.live, heads.second_opinion, heads.offline)
    )
    recent = (struck * weight).nonzero()[:, 0]
    ages = (1 - (want[targets.AGE, recent, None] - torch.arange(1, model.AGES + 1)).abs()).clamp(min=0)
    losses = {
        "opinions": 0.2 * surprise(first[model.STRIKE], struck, weight)
        + 0.05 * surprise(first[model.SOUNDING], want[targets.LIVE_SOUNDING], length_weight)
        + 0.2 * surprise(second[model.STRIKE], struck, weight)
        + 0.05 * surprise(second[model.SOUNDING], want[targets.SOUNDING], length_weight),
        "strike": surprise(live[model.STRIKE], struck, weight),
        "sounding": 0.3 * surprise(live[model.SOUNDING], want[targets.LIVE_SOUNDING], length_weight),
        "age": -0.25 * (ages * heads.live[recent, model.FIRST_AGE :].log_softmax(1)).sum(),
        "touch": 0.3 * touch_error(heads.live, wanted, struck * weight),
        "held": 0.08 * surprise(live[model.HELD], want[targets.LIVE_HELD], length_weight * want[targets.LIVE_SOUNDING])
        + 0.08 * surprise(offline[model.HELD], want[targets.HELD], length_weight * want[targets.SOUNDING]),
        "pedal": 0.25 * surprise(heads.live_pedal.T, pedal[: targets.LIVE_LIFT + 1], pedal[targets.PEDAL_WEIGHT]),
        "offline strike": 2.2 * surprise(offline[model.STRIKE], want[targets.STRIKE], weight),
        "offline sounding": 0.3 * surprise(offline[model.SOUNDING], want[targets.SOUNDING], length_weight),
        "offline touch": touch_error(heads.offline, wanted, weight * (want[targets.STRIKE] == 1)),
        "offline pedal": 0.25
        * surprise(heads.offline_pedal.T, pedal[targets.PEDAL : targets.LIFT + 1], pedal[targets.PEDAL_WEIGHT]),
    }
    return {name: loss / 1000 for name, loss in losses.items()}


def train_gate(gate: Gate, takes: list[Take], plan: Plan, work: Path) -> None:
    for _ in fit(gate, [gate.hidden.weight], lambda rng: gate_losses(gate, rng, takes), plan, work / "gate.pt"):
        pass


def train(detector: Detector, takes: list[Take], plan: Plan, work: Path) -> Iterator[None]:
    """Yields at each checkpoint."""

    def losses(rng: Rng) -> dict[str, Tensor]:
        batch, wanted = any_batch(rng, takes, detector.gate, int(rng.choice(WINDOW_FRAMES)), CELLS)
        return losses_of(detector(batch), wanted)

    named = [(name, p) for name, p in detector.named_parameters() if not name.startswith("gate")]
    matrices = [p for name, p in named if "weight" in name and len(p) >= model.SCENE]
    return fit(detector, matrices, losses, plan, work / "detector.pt")
