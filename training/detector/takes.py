"""Stores the studio's takes as the features of the product's own front end."""

import pickle
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import soundfile
from audio import RATE, rms, write_atomically
from performances import LOWEST, ONSET, PITCH, VELOCITY, Performance, write_midi

from detector.studio import KINDS, Studio, one_of
from detector.wiring import ATTACK, FEATURES, SUSTAIN

RECORD = np.dtype([("level", "<f4"), ("features", "u1", FEATURES)])
LEAST_LEVEL = 1e-6
# A piano's amplitude grows with about this power of the velocity.
DYNAMICS = 1.7


@dataclass
class Take:
    kind: str
    performance: Performance
    path: Path

    @staticmethod
    def open(labels: Path) -> "Take":
        kind, performance = pickle.loads(labels.read_bytes())
        return Take(kind, performance, labels.with_suffix(".features"))

    @cached_property
    def frames(self) -> int:
        return self.path.stat().st_size // RECORD.itemsize

    def records(self, start: int, frames: int) -> np.ndarray:
        """With silence before the take."""
        records = np.zeros(frames, RECORD)
        records["level"] = LEAST_LEVEL
        before = max(0, -start)
        records[before:] = np.fromfile(self.path, RECORD, frames - before, offset=max(0, start) * RECORD.itemsize)
        return records

    @cached_property
    def log_gain(self) -> float:
        """How strongly a stroke of velocity 80 activates its key, on average."""
        notes, records = self.performance.notes, self.records(0, self.frames)
        notes = notes[(notes[:, ONSET] > 0) & (100 * notes[:, ONSET] + 8 < self.frames)]
        frames, keys = (100 * notes[:, ONSET] + 7).astype(int), notes[:, PITCH].astype(int) - LOWEST
        parts = [2 ** (records["features"][frames, part + keys] / 16) for part in (ATTACK, SUSTAIN)]
        loudness = np.log(3e-3 * (parts[0] + parts[1]) * records["level"][frames])
        return float(np.sum(loudness - DYNAMICS * np.log(notes[:, VELOCITY] / 80)) / max(1, len(notes)))


def render_pair(studio: Studio, seed: int, tool: Path, folder: Path) -> None:
    """Two takes of one instrument: one on the factory templates, and one often on a profile."""
    rng = np.random.default_rng([1, seed])
    kind = one_of(rng, KINDS)
    with tempfile.TemporaryDirectory() as scratch:
        lessons: list[list[str]] = []
        for index, (sound, performance) in enumerate(studio.record(rng, kind, 2)):
            audio, midi = Path(scratch, f"{index}.wav"), Path(scratch, f"{index}.mid")
            soundfile.write(audio, 0.03 * sound / rms(sound), RATE, "FLOAT")
            # Like a first pass of the offline analysis, a lesson misses some notes.
            notes = performance.notes
            write_midi(notes[(rng.random(len(notes)) < 0.9) & (notes[:, ONSET] >= 0)], midi)
            lessons.append(["--learn", str(audio), str(midi)])
            # A user's profile has not heard this take; the offline analysis has.
            heard = [[], *lessons][rng.choice(3, p=[0.45, 0.2, 0.35])] if index else []
            heard = lessons[-1] if kind == "odd" else heard
            records = subprocess.run([str(tool), "features", str(audio), *heard], check=True, stdout=subprocess.PIPE)
            stem = folder / f"{seed:06}-{index}"
            stem.with_suffix(".features").write_bytes(records.stdout)
            # The labels come last, since they mark the take as done.
            write_atomically(stem.with_suffix(".labels"), pickle.dumps((kind, performance)))


def render(studio: Studio, seeds: Iterable[int], tool: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        if not (folder / f"{seed:06}-1.labels").exists():
            render_pair(studio, seed, tool, folder)
