"""Stores the studio's takes as the features of the product's own front end, and keeps the newest of them."""

import pickle
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from accompaniment import CHORD_SECONDS
from audio import RATE, Rng, Sound, rms, write_atomically
from fitting import in_parallel
from performances import LOWEST, ONSET, PITCH, VELOCITY, Performance, write_midi

from detector.gate import Gate
from detector.inputs import RECORD
from detector.studio import KINDS, Studio, one_of
from detector.wiring import ATTACK, FRESH, SUSTAIN, bands

# A piano's amplitude grows with about this power of the velocity.
DYNAMICS = 1.7
# A stroke activates its key less in a chord, and towards the ends: by the logarithm of the chord's size, and by a
# parabola in octaves from C#4. These are fitted within rendered takes. Without them, a plain scale would seem louder.
CHORD_SLOPE, REGISTER_CURVE = -0.31, [-0.13, 0.17, 0.45]
# In steps of a feature: 1.5 dB.
KEY_MARGIN = 4
# Company counts for two seconds after it last came within 20 dB of the piano.
COMPANY_FRAMES, COMPANY_POWER = 200, 0.01


class Take(NamedTuple):
    records: np.ndarray
    kind: str
    performance: Performance
    has_company: np.ndarray
    """For each frame."""
    margins: np.ndarray
    """The gate's."""
    log_gain: float


def strokes_within(records: np.ndarray, notes: np.ndarray) -> np.ndarray:
    return np.asarray(notes[(notes[:, ONSET] > 0) & (100 * notes[:, ONSET] + 8 < len(records))])


def is_in_key(records: np.ndarray, notes: np.ndarray) -> bool:
    """Company can pull the front end's tuning so far that each stroke looks like its neighbour's."""
    notes = strokes_within(records, notes[notes[:, PITCH] > 45])
    frames, keys = (100 * notes[:, ONSET] + 6).astype(int), notes[:, PITCH].astype(int) - LOWEST
    places = FRESH + bands([(1, -2), (1, 0), (1, 2)])[keys]
    under, at, over = records["features"][frames[:, None], places].sum(0, int)
    return bool(max(under, over) <= at + KEY_MARGIN * len(notes))


def log_gain_of(records: np.ndarray, notes: np.ndarray) -> float:
    """How strongly a stroke of velocity 80 activates its key, on average."""
    notes = strokes_within(records, notes)
    frames, keys = (100 * notes[:, ONSET] + 7).astype(int), notes[:, PITCH].astype(int) - LOWEST
    parts = [2 ** (records["features"][frames, part + keys] / 16) for part in (ATTACK, SUSTAIN)]
    loudness = np.log(3e-3 * (parts[0] + parts[1]) * records["level"][frames])
    together = (np.abs(notes[:, ONSET, None] - notes[:, ONSET]) < CHORD_SECONDS).sum(1)
    loudness -= CHORD_SLOPE * np.log(together) + np.polyval(REGISTER_CURVE, (keys - 40) / 12)
    return float(np.sum(loudness - DYNAMICS * np.log(notes[:, VELOCITY] / 80)) / max(1, len(notes)))


def lately_heard(company: Sound) -> np.ndarray:
    is_heard = np.square(company).reshape(-1, RATE // 100).mean(1) > COMPANY_POWER
    return np.convolve(is_heard, np.ones(COMPANY_FRAMES))[: len(is_heard)] > 0


def render_pair(studio: Studio, seed: int, tool: Path, gate: Gate) -> list[Take]:
    """Two takes of one instrument: one on the factory templates, and one often on a profile."""
    rng = np.random.default_rng([1, seed])
    kind, takes = one_of(rng, KINDS), []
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
            records = np.frombuffer(subprocess.check_output([str(tool), "features", str(audio), *heard]), RECORD)
            if is_in_key(records, notes):
                margins, gain = gate.margins(records).astype(np.float16), log_gain_of(records, notes)
                takes.append(Take(records, kind, performance, lately_heard(company), margins, gain))
    return takes


@dataclass
class Pool:
    """The takes in a folder, which several processes may fill and read. Each pair is seeded by its number."""

    studio: Studio
    tool: Path
    gate: Gate
    folder: Path
    first: int
    """The oldest pair."""
    least: int
    most: int
    steps_per_pair: int

    def newest(self, step: int) -> int:
        return self.first + self.least - 1 + step // self.steps_per_pair

    def path(self, seed: int, index: int, suffix: str) -> Path:
        return self.folder / f"{seed:06}-{index}.{suffix}"

    def render(self, seed: int) -> None:
        """In place of the pair that is now too old."""
        for index in (0, 1):
            for suffix in ("labels", "records"):
                self.path(seed - self.most, index, suffix).unlink(missing_ok=True)
        if not self.path(seed, 0, "labels").exists():
            for index, take in enumerate(render_pair(self.studio, seed, self.tool, self.gate)):
                take.records.tofile(self.path(seed, index, "records"))
                # The labels come last, since they mark the take as done.
                write_atomically(self.path(seed, index, "labels"), pickle.dumps(take[1:]))

    def fill(self, step: int, jobs: int) -> None:
        """Renders what is missing of the `least` pairs up to this step's, and deletes what is too old."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for path in self.folder.iterdir():
            if int(path.name.split("-")[0]) <= self.newest(step) - self.most:
                path.unlink()
        list(in_parallel(self.render, range(self.newest(step) + 1)[-self.least :], jobs))

    def renew(self, step: int) -> None:
        if step % self.steps_per_pair == 0:
            self.render(self.newest(step))

    def any(self, rng: Rng, step: int) -> Take:
        """Its records are mapped, so they outlast their file."""
        newest = self.newest(step)
        while True:
            name = int(rng.integers(max(self.first, newest + 1 - self.most), newest + 1)), int(rng.integers(2))
            with suppress(FileNotFoundError):
                labels = pickle.loads(self.path(*name, "labels").read_bytes())
                return Take(np.asarray(np.memmap(self.path(*name, "records"), RECORD, "r")), *labels)
