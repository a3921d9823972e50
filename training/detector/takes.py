"""Stores the studio's takes as the features of the product's own front end, and keeps the newest of them."""

import pickle
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import soundfile
from accompaniment import CHORD_SECONDS
from audio import RATE, Sound, rms, write_atomically
from performances import LOWEST, ONSET, PITCH, VELOCITY, Performance, write_midi

from detector.studio import KINDS, Studio, one_of
from detector.wiring import ATTACK, FEATURES, FRESH, SUSTAIN, bands

RECORD = np.dtype([("level", "<f4"), ("features", "u1", FEATURES)])
LEAST_LEVEL = 1e-6
# A piano's amplitude grows with about this power of the velocity.
DYNAMICS = 1.7
# A stroke activates its key less in a chord, and towards the ends: by the logarithm of the chord's size, and by a
# parabola in octaves from C#4. These are fitted within rendered takes. Without them, a plain scale would seem louder.
CHORD_SLOPE, REGISTER_CURVE = -0.31, [-0.13, 0.17, 0.45]
# In steps of a feature: 1.5 dB.
KEY_MARGIN = 4
# Company counts for two seconds after it last came within 20 dB of the piano.
COMPANY_FRAMES, COMPANY_POWER = 200, 0.01


@dataclass
class Take:
    kind: str
    performance: Performance
    has_company: np.ndarray
    """For each frame."""
    path: Path

    @staticmethod
    def open(labels: Path) -> "Take":
        kind, performance, has_company = pickle.loads(labels.read_bytes())
        return Take(kind, performance, has_company, labels.with_suffix(".features"))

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
    def is_in_key(self) -> bool:
        """Company can pull the front end's tuning so far that each stroke looks like its neighbour's."""
        notes, features = self.performance.notes, self.records(0, self.frames)["features"]
        notes = notes[(notes[:, ONSET] > 0) & (100 * notes[:, ONSET] + 8 < self.frames) & (notes[:, PITCH] > 45)]
        frames, keys = (100 * notes[:, ONSET] + 6).astype(int), notes[:, PITCH].astype(int) - LOWEST
        under, at, over = features[frames[:, None], FRESH + bands([(1, -2), (1, 0), (1, 2)])[keys]].sum(0, int)
        return bool(max(under, over) <= at + KEY_MARGIN * len(notes))

    @cached_property
    def log_gain(self) -> float:
        """How strongly a stroke of velocity 80 activates its key, on average."""
        notes, records = self.performance.notes, self.records(0, self.frames)
        notes = notes[(notes[:, ONSET] > 0) & (100 * notes[:, ONSET] + 8 < self.frames)]
        frames, keys = (100 * notes[:, ONSET] + 7).astype(int), notes[:, PITCH].astype(int) - LOWEST
        parts = [2 ** (records["features"][frames, part + keys] / 16) for part in (ATTACK, SUSTAIN)]
        loudness = np.log(3e-3 * (parts[0] + parts[1]) * records["level"][frames])
        together = (np.abs(notes[:, ONSET, None] - notes[:, ONSET]) < CHORD_SECONDS).sum(1)
        loudness -= CHORD_SLOPE * np.log(together) + np.polyval(REGISTER_CURVE, (keys - 40) / 12)
        return float(np.sum(loudness - DYNAMICS * np.log(notes[:, VELOCITY] / 80)) / max(1, len(notes)))


def lately_heard(company: Sound) -> np.ndarray:
    is_heard = np.square(company).reshape(-1, RATE // 100).mean(1) > COMPANY_POWER
    return np.convolve(is_heard, np.ones(COMPANY_FRAMES))[: len(is_heard)] > 0


def render_pair(studio: Studio, seed: int, tool: Path, folder: Path) -> None:
    """Two takes of one instrument: one on the factory templates, and one often on a profile."""
    rng = np.random.default_rng([1, seed])
    kind = one_of(rng, KINDS)
    with tempfile.TemporaryDirectory() as scratch:
        lessons: list[list[str]] = []
        for index, (sound, performance, company) in enumerate(studio.record(rng, kind, 2)):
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
            write_atomically(stem.with_suffix(".labels"), pickle.dumps((kind, performance, lately_heard(company))))


class Pool:
    """The takes in a folder. Each pair is seeded by its number."""

    def __init__(self, studio: Studio, tool: Path, folder: Path, jobs: int) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.studio, self.tool, self.folder, self.jobs = studio, tool, folder, jobs
        self.takes: list[Take] = []

    def refresh(self, newest: int, least: int, most: int) -> None:
        """Renders what is missing of the `least` pairs up to `newest`, and deletes those before the last `most`."""
        seeds = range(newest + 1 - least, newest + 1)
        missing = [seed for seed in seeds if not (self.folder / f"{seed:06}-1.labels").exists()]
        with ThreadPoolExecutor(self.jobs) as threads:
            list(threads.map(lambda seed: render_pair(self.studio, seed, self.tool, self.folder), missing))
        known, self.takes = {take.path.stem: take for take in self.takes}, []
        for path in sorted(self.folder.iterdir()):
            if (seed := int(path.stem[:-2])) <= newest - most:
                path.unlink()
            elif seed <= newest and path.suffix == ".labels":
                self.takes.append(known.get(path.stem) or Take.open(path))
