"""Fits the gate, and then the detector on the cells that the gate lets through."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from audio import Rng
from fitting import Plan, best_device, fit, in_bfloat16, in_parallel, job
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from detector import model, targets
from detector.batches import STREAMS, Lesson, Streams, Wanted
from detector.gate import STROKE_FRAMES, THRESHOLDS, Gate
from detector.inputs import with_history
from detector.model import Batch, Detector, Heads, State
from detector.takes import Pool

# Short windows bring more takes into a step, and long ones teach what to remember.
WINDOW_FRAMES = [110, 110, 110, 150, 150, 240]
GATE_WINDOWS, GATE_FRAMES = 10, 30
RARITY = np.interp(np.arange(21, 109), [21, 26, 36, 50, 92, 108], [10, 5, 2.2, 1, 1, 3]).astype(np.float32)


def cross_entropy(logits: Tensor, target: Tensor, weight: Tensor) -> Tensor:
    return binary_cross_entropy_with_logits(logits, target, weight, reduction="sum")


def gate_losses(gate: Gate, rng: Rng, pool: Pool) -> dict[str, Tensor]:
    takes = [pool.any(rng, 0) for _ in range(GATE_WINDOWS)]
    windows = [(take, int(rng.integers(len(take.records) - GATE_FRAMES))) for take in takes]
    logits = gate([with_history(take.records, at, GATE_FRAMES) for take, at in windows]) + torch.tensor(THRESHOLDS)
    want = torch.from_numpy(np.hstack([targets.targets_of(take, at, at, GATE_FRAMES).keys for take, at in windows]))
    age, weight = want[targets.AGE], want[targets.WEIGHT] / 1000
    # To open late is to delay the note. And the keys at the ends are seldom played, but must be heard.
    struck = (age > 0) & (age <= STROKE_FRAMES)
    urgency = (1 + 2 * (struck & (age < 3.5))) * torch.where(struck, torch.tensor(RARITY), 1)
    return {
        "stroke": cross_entropy(logits[..., 0], struck.float(), weight * urgency),
        "sound": 0.1 * cross_entropy(logits[..., 1], want[targets.LIVE_SOUNDING], weight),
    }


def touch_error(touch: Tensor, wanted: Wanted, age_row: int, weights: Tensor) -> Tensor:
    """The gain of a take is only estimated, so what all the strokes of a window have in common counts for less."""
    rows = weights.nonzero()[:, 0]
    truth = wanted.keys[age_row + targets.LOUDNESS : age_row + targets.VELOCITY + 1, rows].T
    errors, windows = touch[rows] - truth, wanted.windows[rows]
    counts = windows.bincount()[:, None]
    common = (errors.new_zeros(len(counts), 2).index_add(0, windows, errors) / (counts + 1))[windows]
    errors = errors - 0.3 * common
    # A tenth more is more steps of velocity for a loud note.
    weights = weights[rows] * wanted.keys[targets.TOUCH_WEIGHT, rows] * (0.7 * truth[:, 1]).exp()
    return weights @ smooth_l1_loss(errors, 0 * truth, beta=0.1, reduction="none") @ errors.new_tensor([1, 1.5])


def age_error(logits: Tensor, ages: Tensor, weights: Tensor) -> Tensor:
    rows = (ages * weights).nonzero()[:, 0]
    shares = (1 - (ages[rows, None] - 1 - torch.arange(logits.shape[1], device=ages.device)).abs()).clamp(min=0)
    return -(shares * logits[rows].log_softmax(1)).sum()


def losses_of(heads: Heads, wanted: Wanted) -> dict[str, Tensor]:
    want, pedal, touch = wanted.keys, wanted.pedal, slice(model.LOUDNESS, model.VELOCITY + 1)
    weight, struck, late = want[targets.WEIGHT], (want[targets.AGE] > 0).float(), (want[targets.LATE_AGE] > 0).float()
    length_weight, offline_weight = weight * want[targets.LENGTH_WEIGHT], weight * want[targets.OFFLINE_WEIGHT]
    first, live, second, offline = (
        head[:, : model.HELD + 1].unbind(1)
        for head in (heads.message, heads.live, heads.backward_message, heads.offline)
    )
    live_pedal, pedal_weight = heads.live_pedal.T, pedal[targets.PEDAL_WEIGHT]
    losses = {
        "messages": 0.2 * cross_entropy(first[model.STRIKE], struck, weight)
        + 0.05 * cross_entropy(first[model.SOUNDING], want[targets.LIVE_SOUNDING], length_weight)
        + 0.2 * cross_entropy(second[model.STRIKE], struck, weight)
        + 0.05 * cross_entropy(second[model.SOUNDING], want[targets.SOUNDING], length_weight),
        "strike": cross_entropy(live[model.STRIKE], struck, weight),
        "sounding": 0.4 * cross_entropy(live[model.SOUNDING], want[targets.LIVE_SOUNDING], length_weight),
        "age": 0.25 * age_error(heads.live[:, model.FIRST_AGE : model.LATE_STRIKE], want[targets.AGE], weight),
        "touch": 0.55 * touch_error(heads.live[:, touch], wanted, targets.AGE, struck * weight),
        "held": 0.08
        * cross_entropy(live[model.HELD], want[targets.LIVE_HELD], length_weight * want[targets.LIVE_SOUNDING])
        + 0.08 * cross_entropy(offline[model.HELD], want[targets.HELD], length_weight * want[targets.SOUNDING]),
        "pedal": 0.5 * cross_entropy(live_pedal[: model.LIFT + 1], pedal[: targets.LIVE_LIFT + 1], pedal_weight),
        "company": 0.05 * cross_entropy(live_pedal[model.COMPANY], pedal[targets.COMPANY], pedal_weight),
        "late strike": cross_entropy(heads.live[:, model.LATE_STRIKE], late, weight),
        "late age and touch": 0.1 * age_error(heads.live[:, model.FIRST_LATE_AGE :], want[targets.LATE_AGE], weight)
        + 0.2
        * touch_error(
            heads.live[:, model.LATE_LOUDNESS : model.LATE_VELOCITY + 1], wanted, targets.LATE_AGE, late * weight
        ),
        "offline strike": 2.2 * cross_entropy(offline[model.STRIKE], want[targets.STRIKE], offline_weight),
        "offline sounding": 0.4 * cross_entropy(offline[model.SOUNDING], want[targets.SOUNDING], length_weight),
        "offline touch": 1.8
        * touch_error(heads.offline[:, touch], wanted, targets.AGE, weight * (want[targets.STRIKE] == 1)),
        "offline pedal": 0.5
        * cross_entropy(heads.offline_pedal.T, pedal[targets.PEDAL : targets.LIFT + 1], pedal_weight),
    }
    return {name: loss / 1000 for name, loss in losses.items()}


def train_gate(gate: Gate, pool: Pool, plan: Plan, work: Path) -> None:
    for _ in fit(gate, [gate.hidden.weight], lambda _, rng: gate_losses(gate, rng, pool), plan, work / "gate.pt"):
        pass


@dataclass
class Teacher:
    """Makes each step's lesson, and the takes that are due. Each process has its own copy."""

    pool: Pool
    seed: int
    cells: int
    streams: Streams | None = None

    def __call__(self, step: int) -> Lesson:
        self.pool.renew(step)
        self.streams = self.streams or Streams(job() * STREAMS)
        rng = np.random.default_rng([self.seed, step])
        return self.streams.lesson(rng, lambda: self.pool.any(rng, step), int(rng.choice(WINDOW_FRAMES)), self.cells)


def train(
    detector: Detector, pool: Pool, plan: Plan, cells: int, checkpoint: Path, jobs: int = 1
) -> Iterator[tuple[int, Detector]]:
    """At each checkpoint it yields the step, and the mean of the last steps' weights, which beats any one's."""
    device = best_device()
    states, mean = detector.to(device).blank(jobs * STREAMS), copy.deepcopy(detector)
    lessons: Iterator[Lesson] | None = None

    def losses(step: int, _: Rng) -> dict[str, Tensor]:
        nonlocal lessons
        # Only now is it known where the checkpoint stands.
        if lessons is None:
            pool.fill(step, jobs)
            lessons = in_parallel(Teacher(pool, plan.seed, cells), range(step, plan.steps + 1), jobs)
        batch, lanes, wanted, streams = next(lessons)
        batch = Batch(*(part.to(device, non_blocking=True) for part in batch))
        wanted = Wanted(*(part.to(device, non_blocking=True) for part in wanted))
        streams, has_state = streams.to(device, non_blocking=True).T
        with in_bfloat16():
            heads, after = detector(batch, lanes, State(*(it[:, streams] * has_state[:, None, None] for it in states)))
        for kept, new in zip(states, after, strict=True):
            kept[:, streams] = new
        return losses_of(Heads(*(head.float() for head in heads)), wanted)

    named = [(name, p) for name, p in detector.named_parameters() if not name.startswith("gate")]
    matrices = [p for name, p in named if "weight" in name and len(p) >= model.REPORT]
    for step in fit(detector, matrices, losses, plan, checkpoint, mean):
        yield step, mean
