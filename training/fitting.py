"""The loop that trains every network. Each step is seeded by its number, so a resumed run repeats an unbroken one."""

import time
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from audio import Rng
from muon import Muon
from torch import Tensor, nn

WARM_UP_STEPS, CHECKPOINT_STEPS = 60, 100


class Plan(NamedTuple):
    steps: int
    learning_rate: float
    start: bytes | None
    """The weights that the network began from. They choose the batches, so that going further sees new ones."""


def fit(
    network: nn.Module,
    matrices: list[Tensor],
    losses_of: Callable[[Rng], dict[str, Tensor]],
    plan: Plan,
    checkpoint: Path,
) -> Iterator[None]:
    """Muon for `matrices`, and Adam for the rest. It goes on from the checkpoint, and yields after writing each."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rest = [p for p in network.parameters() if all(p is not matrix for matrix in matrices)]
    optimisers = [Muon(matrices, 0.05), torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0.02)]
    parts: list[nn.Module | torch.optim.Optimizer] = [network, *optimisers]
    done = 0
    if checkpoint.exists():
        done, *states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    history, began, series = [], time.monotonic(), zlib.crc32(plan.start or b"")
    for step in range(done + 1, plan.steps + 1):
        losses = losses_of(np.random.default_rng([series, step]))
        network.zero_grad()
        torch.stack(list(losses.values())).sum().backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2, error_if_nonfinite=True)
        rate = plan.learning_rate * min(step / WARM_UP_STEPS, 1, 1.5 * (1.01 - step / plan.steps))
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
        history.append([loss.item() for loss in losses.values()])
        if step % CHECKPOINT_STEPS == 0 or step == plan.steps:
            means = ", ".join(f"{name} {mean:.3f}" for name, mean in zip(losses, np.mean(history, 0), strict=True))
            seconds = time.monotonic() - began
            print(f"{checkpoint.stem}, step {step} of {plan.steps}: {seconds:.0f} s, {means}", flush=True)
            history.clear()
            torch.save([step, *(part.state_dict() for part in parts)], checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            yield
