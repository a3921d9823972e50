"""The loop that trains every network. Each step is seeded by its number."""

import ctypes
import platform
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import torch
from audio import Rng
from muon import Muon
from torch import Tensor, nn
from torch.optim.swa_utils import get_ema_multi_avg_fn
from torch.utils.data import DataLoader, get_worker_info

Result = TypeVar("Result")

WARM_UP_STEPS, CHECKPOINT_STEPS = 60, 100
# The mean of the weights reaches back over this share of the steps so far, up to so many.
MEAN_SHARE, MOST_MEAN_STEPS = 0.25, 800


class Plan(NamedTuple):
    steps: int
    learning_rate: float
    seed: int = 0
    """It chooses the batches, so that going further sees new ones."""
    done: int = 0
    """The steps that the network has had, if there is no checkpoint."""


def best_device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def in_bfloat16() -> torch.autocast:
    """A processor that has such sums takes a third less time with them, and any other more."""
    return torch.autocast("cpu", enabled=bool(torch.cpu.get_capabilities().get("avx512_bf16")))


def keep_freed_memory() -> None:
    """glibc gives each large tensor back to the system, and mapping it again takes as long as the sums on it."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_max = -1, -4
        ctypes.CDLL(None).mallopt(trim_threshold, 1 << 30)
        ctypes.CDLL(None).mallopt(mmap_max, 0)


class Calls(Generic[Result]):
    """A function, as a `DataLoader` wants it."""

    def __init__(self, work: Callable[[int], Result]) -> None:
        self.work = work

    def __getitem__(self, number: int) -> Result:
        return self.work(number)

    def collate(self, result: Result) -> Result:
        return result


def in_parallel(work: Callable[[int], Result], numbers: range, jobs: int) -> Iterator[Result]:
    """The results as they come, from so many processes. Each process keeps the order of those that it is given."""
    if jobs == 1:
        return map(work, numbers)
    calls, pins = Calls(work), torch.cuda.is_available()
    options = {"batch_size": None, "collate_fn": calls.collate, "pin_memory": pins, "in_order": False}
    return iter(DataLoader(calls, sampler=numbers, num_workers=jobs, **options))


def job() -> int:
    """Which process of `in_parallel` this is."""
    return int(worker.id) if (worker := get_worker_info()) else 0


def fit(
    network: nn.Module,
    matrices: list[Tensor],
    losses_of: Callable[[int, Rng], dict[str, Tensor]],
    plan: Plan,
    checkpoint: Path,
    mean: nn.Module | None = None,
) -> Iterator[int]:
    """Muon for `matrices`, and Adam for the rest. It goes on from the checkpoint, and yields the step of each new one.

    `mean` is a copy of the network, and becomes a moving average of it.
    """
    keep_freed_memory()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    # This also takes products from MKL, which is half as fast on AMD's processors.
    torch.set_float32_matmul_precision("medium")
    parameters, means = list(network.parameters()), list(mean.parameters()) if mean else []
    rest = [p for p in parameters if all(p is not matrix for matrix in matrices)]
    optimisers = [Muon(matrices, 0.05), torch.optim.AdamW(rest, betas=(0.9, 0.98), weight_decay=0.02, fused=True)]
    parts: list[nn.Module | torch.optim.Optimizer] = [network, *optimisers, *([mean] if mean else [])]
    done = first = plan.done
    if checkpoint.exists() and (saved := torch.load(checkpoint, "cpu"))[0] >= done:
        done, first, *states = saved
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    history, began = [], time.monotonic()
    for step in range(done + 1, plan.steps + 1):
        losses = losses_of(step, np.random.default_rng([plan.seed, step]))
        for optimiser in optimisers:
            optimiser.zero_grad()
        (stacked := torch.stack(list(losses.values()))).sum().backward()
        nn.utils.clip_grad_norm_(parameters, 2, error_if_nonfinite=True)
        rate = plan.learning_rate * min((step - first) / WARM_UP_STEPS, 1, 1.5 * (1.01 - step / plan.steps))
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            with in_bfloat16():
                optimiser.step()
        if mean:
            approach = get_ema_multi_avg_fn(1 - 1 / min(1 + MEAN_SHARE * step, MOST_MEAN_STEPS))
            approach(means, parameters, None)
        history.append(stacked.tolist())
        if step % CHECKPOINT_STEPS == 0 or step == plan.steps:
            report = ", ".join(f"{name} {loss:.3f}" for name, loss in zip(losses, np.mean(history, 0), strict=True))
            seconds = time.monotonic() - began
            print(f"{checkpoint.stem}, step {step} of {plan.steps}: {seconds:.0f} s, {report}", flush=True)
            history.clear()
            torch.save([step, first, *(part.state_dict() for part in parts)], checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            yield step
