"""Makes labelled sound: who plays what, on which piano, where, and what else the microphone hears."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pretty_midi
import recorders
import synths
from audio import RATE, Rng, Sound, decibels, fitted, load, log_uniform, rms, soundfont_sound
from distractions import Distractions
from drills import drill
from performances import (
    END,
    ONSET,
    PITCH,
    VELOCITY,
    Performance,
    excerpt,
    improvise,
    playable,
    read_performance,
    with_rests,
)
from pianos import Instrument, Mechanics, Piano, read_piano, soundfont_piano, synthetic_piano
from real_playing import RealPlaying
from rooms import background, filtered, random_room
from voices import Voices

HELD_OUT = "ydp"
SYNTHETIC_PIANOS = 16
CORPORA = {"vienna4x22": 0.2, "mutopia": 0.3, "pop909": 0.15, "giantmidi": 0.35}
# What a take is of, and how often. A trial is a drill with nothing in its way, often on a software piano, as people
# first try Tasto. A loop is any playing under a synth that holds its notes on. An odd piano always has a profile.
KINDS = {"real": 0.33, "music": 0.31, "drill": 0.09, "trial": 0.1, "loop": 0.1, "odd": 0.03, "no piano": 0.04}
DRY_SHARES = {"real": 0.55, "music": 0.1, "drill": 0.35, "trial": 0.5, "loop": 0.4, "odd": 0.6}
# What else sounds in the room.
COMPANY = {"nothing": 0.52, "singer": 0.29, "loudspeaker": 0.13, "distraction": 0.06}
RECORDERS: list[tuple[Callable[[Rng, Sound], Sound], float]] = [
    (recorders.knocked, 0.05),
    (recorders.worn, 0.05),
    (recorders.suppressed, 0.09),
    (recorders.clipped, 0.04),
]
PHONE_SHARE = 0.35
# The reverberation over the direct sound, for a microphone across the room.
DISTANT_DB = (0, 14)

Take = tuple[Sound, Performance]


def one_of(rng: Rng, shares: dict[str, float]) -> str:
    return str(rng.choice(list(shares), p=list(shares.values())))


def software_piano(rng: Rng, performance: Performance) -> Sound:
    track = pretty_midi.Instrument(0)
    track.notes = [pretty_midi.Note(int(n[VELOCITY]), int(n[PITCH]), n[ONSET], n[END]) for n in performance.notes]
    return fitted(soundfont_sound(track, 2 * RATE, reverb=rng.random() < 0.6))


@dataclass
class Studio:
    """Everything that takes are made from."""

    pianos: list[Piano]
    shares: list[float]
    held_out: Piano
    mechanics: Mechanics
    rooms: list[Sound]
    corpora: dict[str, list[Performance]]
    real: RealPlaying
    voices: Voices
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
            Mechanics.read(data / "mechanics"),
            [load(path) for path in sorted((data / "rooms").glob("*.flac"))],
            {name: list(map(read_performance, sorted((data / "midi" / name).glob("*.mid")))) for name in CORPORA},
            RealPlaying.read(data / "performances"),
            Voices.read(data / "voices/learn"),
            Distractions.synthesise(rng),
        )

    def perform(self, rng: Rng, improvised_share: float) -> Performance:
        if rng.random() < improvised_share:
            return playable(rng, improvise(rng))
        corpus = self.corpora[one_of(rng, CORPORA)]
        return playable(rng, excerpt(rng, corpus[rng.integers(len(corpus))]))

    def record(self, rng: Rng, kind: str, count: int) -> list[Take]:
        """Takes of one piano, in one room, on one recorder."""
        if kind == "no piano":
            return [(self.no_piano(rng), Performance(np.zeros((0, 5)), np.zeros((0, 2)))) for _ in range(count)]
        if kind in ("trial", "odd"):
            room = 1 if rng.random() < DRY_SHARES[kind] else random_room(rng, self.rooms, 0.4, (-20, 0))
            return [(filtered(dry, np.asarray(room)), played) for dry, played in self.play(rng, kind, count)]
        is_phone = rng.random() < PHONE_SHARE * (0.4 if kind == "drill" else 1)
        if rng.random() < (0.7 if is_phone else 0.17):
            room = random_room(rng, self.rooms, 0, DISTANT_DB)
        else:
            room = random_room(rng, self.rooms, DRY_SHARES[kind])
        takes = []
        for dry, performance in self.play(rng, kind, count):
            piano = filtered(dry, room)
            sound, performance = self.in_company(rng, piano / rms(piano), performance, kind)
            if rng.random() < (0.85 if kind == "music" else 0.5):
                sound = recorders.noisy(rng, sound, -60, -22)
            for recorder, share in [*RECORDERS, (recorders.phone, is_phone)]:
                sound = recorder(rng, sound) if rng.random() < share else sound
            takes.append((sound, performance))
        return takes

    def play(self, rng: Rng, kind: str, count: int) -> list[Take]:
        if kind == "real" or (kind == "loop" and rng.random() < 0.2):
            return self.real.excerpts(rng, count)
        if kind == "odd":
            odd = Instrument(rng, synthetic_piano(rng, is_odd=True), self.mechanics, plain_share=0.8)
            return [(odd.play(played), played) for played in (self.perform(rng, 0.6) for _ in range(count))]
        is_drill = rng.random() < {"drill": 1, "trial": 0.7, "loop": 0.35, "music": 0}[kind]
        played = [playable(rng, drill(rng), (0,)) if is_drill else self.perform(rng, 0.25) for _ in range(count)]
        if kind == "loop" and not is_drill:
            played = [with_rests(rng, performance) for performance in played]
        if rng.random() < {"trial": 0.5, "music": 0.03}.get(kind, 0.22):
            return [(software_piano(rng, performance), performance) for performance in played]
        piano = self.pianos[rng.choice(len(self.pianos), p=self.shares)]
        instrument = Instrument(rng, piano, self.mechanics, plain_share={"trial": 0.7, "music": 0.1}.get(kind, 0.4))
        return [(instrument.play(performance), performance) for performance in played]

    def in_company(self, rng: Rng, piano: Sound, performance: Performance, kind: str) -> Take:
        company, notes = "loudspeaker" if kind == "loop" else one_of(rng, COMPANY), performance.notes
        if len(notes) < 3 or company == "nothing" or (kind == "drill" and company == "singer" and rng.random() < 0.7):
            return piano, performance
        if company == "singer":
            other = self.voices.singing_along(rng, notes) if rng.random() < 0.5 else self.voices.singing(rng)
            level_db, dry_share = rng.uniform(-9, 6), 0.5
        elif company == "loudspeaker":
            overhang = log_uniform(rng, 0.4, 2.5) if kind == "loop" else log_uniform(rng, 0.03, 0.9)
            sent = synths.echoed(rng, notes[notes[:, ONSET] > 0], overhang)
            other = synths.synth(rng, sent, is_sustained=kind == "loop" or rng.random() < 0.6)
            level_db, dry_share = rng.uniform(-14, 1), 0.35 if kind == "loop" else 0.1
        else:
            other, level_db, dry_share = self.distraction(rng), rng.uniform(-20, 3), 0.4
        other = filtered(other, random_room(rng, self.rooms, dry_share, (-15, 10)))
        other *= decibels(level_db) / rms(other)
        if company == "loudspeaker":
            performance = Performance(synths.until_drowned(notes, piano, other), performance.pedal)
        return piano + other, performance

    def distraction(self, rng: Rng) -> Sound:
        kinds = [self.voices.speech, self.voices.household, self.distractions.any]
        return kinds[rng.choice(3, p=[0.25, 0.1, 0.65])](rng)

    def no_piano(self, rng: Rng) -> Sound:
        sound = [self.distraction, self.voices.singing, background][rng.choice(3, p=[0.78, 0.19, 0.03])](rng)
        if rng.random() < 0.6:
            sound = filtered(sound, random_room(rng, self.rooms))
        return recorders.noisy(rng, sound, -60, -10) if rng.random() < 0.65 else sound
