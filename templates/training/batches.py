"""Cuts stored takes into training batches."""

import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from audio import Rng
from model import AGES
from performances import END, LOWEST, ONSET, PITCH
from takes import FIRST_DRILL, RECORD, Labels
from torch import Tensor
from wiring import ATTACK, HISTORY_FRAMES, KEYS

# How many frames after the fact each kind of head answers. `dsp-core` dates its notes by these.
LIVE_RELEASE_LAG, OFFLINE_LAG = 4, 3
# Frames in the middle of a take that only bring the LSTMs up to date.
WARM_UP = 14
AGE, LIVE_SOUNDING, LOUDNESS, VELOCITY, STRIKE, SOUNDING, HELD, PEDAL, COUNTED = range(9)


@dataclass
class Take:
    records: np.ndarray
    labels: Labels
    is_drill: bool


def open_takes(folder: Path) -> list[Take]:
    return [
        Take(
            np.asarray(np.memmap(path.with_suffix(".features"), RECORD, "r")),
            pickle.loads(path.read_bytes()),
            int(path.name[:5]) >= FIRST_DRILL,
        )
        for path in sorted(folder.glob("*.labels"))
    ]


def with_history(features: np.ndarray, start: int, frames: int) -> np.ndarray:
    """Features × (history + frames), with silence before the take."""
    first = start - HISTORY_FRAMES
    return np.pad(features[max(0, first) : start + frames], ((max(0, -first), 0), (0, 0))).T


def choose_keys(rng: Rng, notes: np.ndarray, features: np.ndarray, count: int) -> np.ndarray:
    """Most keys are plainly silent and teach nothing. Prefer those that sound, or seem to."""
    activations = features[ATTACK:].reshape(2, KEYS, -1)
    priority = activations.max((0, 2)) / 14 + rng.gumbel(size=KEYS)
    played = notes[:, PITCH].astype(int) - LOWEST
    for interval in (12, -12, 19, 1, -1):
        priority[np.clip(played + interval, 0, KEYS - 1)] += 0.5
    priority[played] += 6
    return np.argsort(-priority)[:count]


def targets_of(take: Take, notes: np.ndarray, keys: np.ndarray, start: int, frames: int) -> np.ndarray:
    """Targets × keys × frames."""
    targets = np.zeros((COUNTED + 1, len(keys), frames), np.float32)
    rows = {key + LOWEST: row for row, key in enumerate(keys)}
    log_level = np.log(take.records["level"][start : start + frames])
    clock = np.arange(frames)

    def span(begin: float, end: float) -> slice:
        return slice(max(0, round(begin)), max(0, round(end)))

    for *times, pitch, velocity, last in notes:
        if int(pitch) not in rows:
            continue
        # Frame t ends at (t + 1) × 10 ms.
        onset, release, end = (100 * time - 1 - start for time in (*times, last))
        target, recent = targets[:, rows[int(pitch)]], span(onset + 1, onset + AGES + 1)
        target[AGE, recent] = np.clip(clock[recent] - onset, 1, AGES)
        target[LIVE_SOUNDING, span(onset + 2, end + LIVE_RELEASE_LAG)] = 1
        target[VELOCITY, recent] = np.log(velocity / 80)
        target[LOUDNESS, recent] = (
            take.labels.dynamics * np.log(velocity / 80) + np.log(take.labels.gain) - log_level[recent]
        )
        near = span(onset + OFFLINE_LAG - 2, onset + OFFLINE_LAG + 3)
        target[STRIKE, near] = np.clip(2 - np.abs(clock[near] - onset - OFFLINE_LAG), 0, 1)
        target[SOUNDING, span(onset + OFFLINE_LAG, end + OFFLINE_LAG)] = 1
        target[HELD, span(onset + OFFLINE_LAG, release + OFFLINE_LAG)] = 1
    for down, up in 100 * take.labels.performance.pedal - 1 - start + OFFLINE_LAG:
        targets[PEDAL, :, span(down, up)] = 1
    targets[COUNTED, :, WARM_UP if start else 0 :] = 1
    return targets


def batch(rng: Rng, takes: list[Take], size: int, frames: int, key_count: int) -> tuple[Tensor, Tensor, Tensor]:
    """Features, the keys to run, and targets × (takes × keys) × frames."""
    features, keys, targets = [], [], []
    for _ in range(size):
        take = takes[rng.integers(len(takes))]
        # A take's first moments are special: any sound at all is the loudest so far.
        start = 0 if rng.random() < 0.06 else int(rng.integers(len(take.records) - frames))
        notes = take.labels.performance.notes
        if take.is_drill and len(notes) and rng.random() < 0.6:
            # Drills are mostly waiting, so go to a stroke; often the first, which has no context to go by.
            onset = notes[0 if rng.random() < 0.35 else rng.integers(len(notes)), ONSET]
            start = int(np.clip(100 * onset - rng.uniform(WARM_UP, frames - 30), 0, len(take.records) - frames))
        notes = notes[(100 * notes[:, END] + AGES > start) & (100 * notes[:, ONSET] < start + frames)]
        features.append(with_history(take.records["features"], start, frames))
        keys.append(choose_keys(rng, notes, features[-1], key_count))
        targets.append(targets_of(take, notes, keys[-1], start, frames))
    return (
        torch.from_numpy(np.array(features, order="C")),
        torch.from_numpy(np.array(keys)),
        torch.from_numpy(np.concatenate(targets, 1)),
    )
