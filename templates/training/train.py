"""Fits the detector. Each step is seeded by its number, so a resumed run repeats an unbroken one."""

from pathlib import Path

import batches
import model
import numpy as np
import torch
from model import Detector, Heads
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

LEARNING_RATE = 6e-3
WARM_UP_STEPS = 100
CHECKPOINT_STEPS = 500
# Takes, frames and keys. Long takes teach memory; all keys, the true odds against a note.
SHAPES = [(5, 112, 24), (5, 112, 24), (5, 112, 24), (2, 240, 32)]
FINAL_SHAPES = [(5, 112, 28), (3, 128, 88), (5, 112, 28), (1, 500, 56)]
FINAL_SHARE = 0.12
# Music comes first, and the drills join once the basics are learned.
DRILLS_FROM_STEP = 9000


def loss_of(heads: Heads, targets: Tensor) -> Tensor:
    opinion, live, offline = (head.flatten(0, 1).float() for head in heads)
    want = targets.flatten(1)
    counted, struck = want[batches.COUNTED], (want[batches.AGE] > 0).float()

    def surprise(logits: Tensor, target: Tensor, weight: Tensor = counted) -> Tensor:
        return binary_cross_entropy_with_logits(logits, target, weight, reduction="sum")

    def touch_error(got: Tensor, rows: Tensor) -> Tensor:
        pairs = got[:, model.LOUDNESS : model.VELOCITY + 1], want[batches.LOUDNESS : batches.VELOCITY + 1, rows].T
        return smooth_l1_loss(*pairs, beta=0.1, reduction="sum")

    recent = (struck * counted).nonzero()[:, 0]
    peaks = (want[batches.STRIKE] * counted == 1).nonzero()[:, 0]
    ages = (1 - (want[batches.AGE, recent, None] - torch.arange(1, model.AGES + 1)).abs()).clamp(min=0)
    recent_heads = live[recent]
    first, last, after = opinion[:, :2].unbind(1), live[:, :2].unbind(1), offline.unbind(1)
    sounding = want[batches.SOUNDING] * counted
    total = (
        0.3 * surprise(first[model.STRIKE], struck)
        + 0.05 * surprise(first[model.SOUNDING], want[batches.LIVE_SOUNDING])
        + surprise(last[model.STRIKE], struck)
        + 0.12 * surprise(last[model.SOUNDING], want[batches.LIVE_SOUNDING])
        - 0.3 * (ages * recent_heads[:, model.FIRST_AGE :].log_softmax(1)).sum()
        + 0.25 * touch_error(recent_heads, recent)
        + 2.5 * surprise(after[model.STRIKE], want[batches.STRIKE])
        + 0.2 * surprise(after[model.SOUNDING], want[batches.SOUNDING])
        + 0.04 * surprise(after[model.HELD], want[batches.HELD], sounding)
        + 0.03 * surprise(after[model.PEDAL], want[batches.PEDAL], sounding)
        + touch_error(offline[peaks], peaks)
    )
    return total / 500


def optimisers_for(detector: Detector) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, where it learns much faster than Adam, and Adam for the rest."""
    hidden = [p for name, p in detector.named_parameters() if "weight" in name and len(p) >= model.SCENE]
    rest = [p for p in detector.parameters() if all(p is not matrix for matrix in hidden)]
    return [
        torch.optim.Muon(hidden, weight_decay=0.03, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0.01, fused=True),
    ]


def train(takes: list[batches.Take], steps: int, checkpoint: Path) -> Detector:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    detector = Detector()
    optimisers = optimisers_for(detector)
    parts: list[Detector | torch.optim.Optimizer] = [detector, *optimisers]
    done, losses = 0, []
    if checkpoint.exists():
        done, *states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    music = [take for take in takes if not take.is_drill]
    for step in range(done + 1, steps + 1):
        left = 1 - step / steps
        shapes = FINAL_SHAPES if left < FINAL_SHARE else SHAPES
        pool = takes if step > DRILLS_FROM_STEP else music
        features, keys, targets = batches.batch(np.random.default_rng([2, step]), pool, *shapes[step % len(shapes)])
        with torch.autocast("cpu", torch.bfloat16):
            heads = detector(model.frame_inputs(features, torch.bfloat16), keys)
        loss = loss_of(heads, targets)
        detector.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(detector.parameters(), 2)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = LEARNING_RATE * min(step / WARM_UP_STEPS, 1, 0.01 + left / 0.8)
            optimiser.step()
        losses.append(loss.item())
        if step % CHECKPOINT_STEPS == 0 or step == steps:
            print(f"step {step} of {steps}: loss {np.mean(losses):.4f}", flush=True)
            losses.clear()
            torch.save([step, *(part.state_dict() for part in parts)], checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
    return detector
