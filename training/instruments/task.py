"""The instruments' network. For one key in each frame: whether a note begins, and whether one sounds."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
import torch
from audio import RATE, Rng, Table, decibels, load, rms
from rooms import background, filtered, random_room
from sequences import Task
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from instruments import parts
from instruments.players import ensemble

TAKES, SWEEPS = 320, 30
# `dsp-core/src/batch/cnhf` has the same.
LOWEST, VOICES, FRAME_SECONDS, FIRST_SECONDS = 28, 73, 0.02, 0.005
# Of each take, only so many keys are kept: those that are played, those that are mistaken for them, and any others.
PLAYED_KEYS, KEYS = 13, 26
RIVALS = [12, 12, -12, -12, 19, 24, 7, 1, -1, 28, -19]
FRAMES, SEQUENCES = 125, 96


def render(seed: int, rooms: list[np.ndarray], tool: Path) -> np.ndarray:
    """Keys × frames × the features and then the two targets."""
    rng = np.random.default_rng([5, seed])
    kind = rng.random()
    playing = [(line, rng.random() < 0.07) for line in parts.lines(rng, int(rng.choice([1, 1, 2, 3, 4, 4, 4])))]
    if kind < 0.38:
        playing = [(parts.strings(rng), True), *playing[-1:] * (kind < 0.05)]
    playing = [(notes, is_plucked) for notes, is_plucked in playing if len(notes)]
    sound = filtered(ensemble(rng, playing), random_room(rng, rooms, dry_share=0.25))
    sound = sound / rms(sound) + background(rng) * decibels(rng.uniform(-60, -20))
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        soundfile.write(file.name, 0.03 * sound, RATE, "FLOAT")
        command = [str(tool), "instrument-features", file.name, f"--sweeps={SWEEPS * (rng.random() < 0.6)}"]
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    frames = round(len(sound) / RATE / FRAME_SECONDS) + 1
    notes = np.concatenate([notes for notes, _ in playing])
    played = rng.permutation(notes[:, 2].astype(int)) - LOWEST
    wanted = [
        *list(dict.fromkeys(played))[:PLAYED_KEYS],
        *(played + rng.choice(RIVALS, len(played)))[:14],
        *rng.permutation(VOICES),
    ]
    keys = [key for key in dict.fromkeys(wanted) if 0 <= key < VOICES][:KEYS]
    features = np.frombuffer(output, "<f4").reshape(VOICES, frames, -1)[keys]
    return np.concatenate(
        [features, np.array([targets(notes[notes[:, 2] == LOWEST + key], frames) for key in keys])], -1
    ).astype(np.float16)


def targets(notes: Table, frames: int) -> Table:
    clock = FIRST_SECONDS + FRAME_SECONDS * np.arange(frames)[:, None]
    begins = (1.5 - np.abs(clock - notes[:, 0]) / FRAME_SECONDS * 0.75).clip(0, 1).max(1, initial=0)
    return np.c_[begins, ((clock >= notes[:, 0]) & (clock < notes[:, 1])).any(1)]


def task(data: Path, tool: Path, work: Path, takes: int = TAKES) -> Task:
    rooms, paths = [load(path) for path in sorted((data / "rooms").glob("*.flac"))], []
    for seed in range(takes):
        paths.append(work / f"instruments-{seed}.npy")
        if not paths[-1].exists():
            np.save(work / "part.npy", render(seed, rooms, tool))
            (work / "part.npy").replace(paths[-1])
    rendered = [np.load(path, mmap_mode="r") for path in paths]

    def batch(rng: Rng) -> tuple[Tensor, Tensor]:
        def window() -> np.ndarray:
            key = rendered[rng.integers(len(rendered))][rng.integers(KEYS)]
            return np.asarray(key[np.clip(rng.integers(-30, len(key) - FRAMES), 0, None) :][:FRAMES])

        windows = torch.from_numpy(np.array([window() for _ in range(SEQUENCES)])).float()
        return windows[..., :-2], windows[..., -2:]

    return Task("instruments", 56, 2, 2, 3000, batch, losses)


def losses(outputs: Tensor, targets: Tensor) -> dict[str, Tensor]:
    begins, sounds = binary_cross_entropy_with_logits(outputs, targets, reduction="none").mean((0, 1))
    return {"begins": 30 * begins, "sounds": 8 * sounds}
