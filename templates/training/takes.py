"""Renders labelled takes, and stores them as the features of the product's own front end."""

import pickle
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from audio import RATE, TAKE_SAMPLES, Rng, Sound, decibels, load, rms
from distractions import Distractions
from drills import drill
from performances import Performance, excerpt, improvise, playable, read_performance, write_midi
from pianos import Instrument, Piano, read_piano, soundfont_piano, synthetic_piano
from rooms import background, filtered, random_room
from wiring import FEATURES

HELD_OUT = "ydp"
SYNTHETIC_PIANOS = 16
RECORD = np.dtype([("level", "<f4"), ("features", "u1", FEATURES)])
# Seeds from here on are drills, and playing that is talked over.
FIRST_DRILL = 1400
CORPORA = {"vienna4x22": 0.3, "mutopia": 0.5, "pop909": 0.2}


@dataclass
class Labels:
    performance: Performance
    dynamics: float
    """A note's amplitude is `gain` × (velocity / 80) ** `dynamics`."""
    gain: float


class Conditions(NamedTuple):
    distracted_share: float
    distraction_db: tuple[float, float]
    noisy_share: float


USUAL = Conditions(0.15, (-25, -3), 0.85)
CLEAN = Conditions(0.1, (-25, -3), 0.5)
TALKED_OVER = Conditions(1, (-14, 3), 0.6)


@dataclass
class Studio:
    """Everything that takes are made from."""

    pianos: list[Piano]
    shares: list[float]
    held_out: Piano
    rooms: list[Sound]
    corpora: list[list[Performance]]
    distractions: Distractions

    @staticmethod
    def gather(data: Path) -> "Studio":
        rng = np.random.default_rng(0)
        sampled = {folder.name: read_piano(folder) for folder in sorted((data / "notes").iterdir())}
        held_out = sampled.pop(HELD_OUT)
        pianos = [*sampled.values(), soundfont_piano()]
        shares = [sum(map(len, piano.values())) ** 0.3 for piano in pianos]
        return Studio(
            pianos + [synthetic_piano(rng) for _ in range(SYNTHETIC_PIANOS)],
            [0.92 * share / sum(shares) for share in shares] + [0.08 / SYNTHETIC_PIANOS] * SYNTHETIC_PIANOS,
            held_out,
            [load(path) for path in sorted((data / "rooms").glob("*.flac"))],
            [[read_performance(path) for path in sorted((data / "midi" / name).glob("*.mid"))] for name in CORPORA],
            Distractions.synthesise(rng),
        )

    def perform(self, rng: Rng, improvised_share: float) -> Performance:
        if rng.random() < improvised_share:
            return playable(rng, improvise(rng))
        corpus = self.corpora[rng.choice(len(CORPORA), p=list(CORPORA.values()))]
        return playable(rng, excerpt(rng, corpus[rng.integers(len(corpus))]))

    def record(
        self,
        rng: Rng,
        instrument: Instrument,
        room: np.ndarray,
        performance: Performance,
        conditions: Conditions = USUAL,
    ) -> tuple[Sound, Labels]:
        dry = instrument.play(performance)
        wet = filtered(dry, room)
        sound, gain = wet / rms(wet), 1 / rms(dry)
        if rng.random() < conditions.distracted_share:
            sound += filtered(self.distractions.any(rng), room / np.abs(room[2000:40000]).mean()) * decibels(
                rng.uniform(*conditions.distraction_db)
            )
        if rng.random() < conditions.noisy_share:
            sound += background(rng) * decibels(rng.uniform(-60, -20))
        if rng.random() < 0.06:
            ceiling = rng.uniform(0.25, 0.8) * float(np.abs(sound).max())
            sound = sound.clip(-ceiling, ceiling)
        return 0.03 * sound, Labels(performance, instrument.dynamics, 0.03 * gain)

    def record_drills(self, rng: Rng) -> list[tuple[Sound, Labels]]:
        """More often clean and on a software piano, as a first trial tends to be."""
        software = rng.choice([-SYNTHETIC_PIANOS - 1, -int(rng.integers(SYNTHETIC_PIANOS)) - 1])
        piano = self.pianos[software if rng.random() < 0.3 else rng.choice(len(self.pianos), p=self.shares)]
        instrument, room = Instrument(rng, piano, plain_share=0.4), random_room(rng, self.rooms, dry_share=0.25)
        if rng.random() < 0.22:
            return [self.record(rng, instrument, room, self.perform(rng, 0.3), TALKED_OVER) for _ in range(2)]
        return [self.record(rng, instrument, room, playable(rng, drill(rng), (0,)), CLEAN) for _ in range(2)]

    def record_no_piano(self, rng: Rng) -> tuple[Sound, Labels]:
        sound = self.distractions.any(rng) if rng.random() < 0.93 else background(rng)
        if rng.random() < 0.6:
            sound = filtered(sound, random_room(rng, self.rooms))
        if rng.random() < 0.65:
            sound = sound + background(rng) * rms(sound) * decibels(rng.uniform(-60, -10))
        assert len(sound) == TAKE_SAMPLES
        return 0.03 * sound / rms(sound), Labels(Performance(np.zeros((0, 5)), np.zeros((0, 2))), 1, 1)


def render_pair(studio: Studio, seed: int, tool: Path, folder: Path) -> None:
    """Two takes of one instrument: one on the factory templates, and one usually on a profile."""
    rng = np.random.default_rng([1, seed])
    if seed >= FIRST_DRILL:
        recordings = studio.record_drills(rng)
    elif rng.random() < 0.13:
        recordings = [studio.record_no_piano(rng) for _ in range(2)]
    else:
        instrument = Instrument(rng, studio.pianos[rng.choice(len(studio.pianos), p=studio.shares)])
        room = random_room(rng, studio.rooms)
        recordings = [studio.record(rng, instrument, room, studio.perform(rng, 0.27)) for _ in range(2)]
    with tempfile.TemporaryDirectory() as scratch:
        lessons: list[str] = []
        for index, (sound, labels) in enumerate(recordings):
            audio, midi = Path(scratch, f"{index}.wav"), Path(scratch, f"{index}.mid")
            soundfile.write(audio, sound, RATE, "FLOAT")
            # Like a first pass of the offline analysis, a lesson misses some notes.
            notes = labels.performance.notes
            write_midi(notes[rng.random(len(notes)) < 0.9], midi)
            lesson = ["--learn", str(audio), str(midi)]
            # A user's profile has not heard this take; the offline analysis has.
            heard = [[], lessons, lessons + lesson, lesson][rng.integers(4) if index else 0]
            records = subprocess.run([str(tool), "features", str(audio), *heard], check=True, stdout=subprocess.PIPE)
            stem = folder / f"{seed:05}-{index}"
            stem.with_suffix(".features").write_bytes(records.stdout)
            # The labels come last and atomically, since they mark the take as done.
            stem.with_suffix(".part").write_bytes(pickle.dumps(labels))
            stem.with_suffix(".part").replace(stem.with_suffix(".labels"))
            lessons = lesson


def render(studio: Studio, seeds: range, tool: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        if not (folder / f"{seed:05}-1.labels").exists():
            render_pair(studio, seed, tool, folder)
