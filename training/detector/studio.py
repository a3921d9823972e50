"""Makes labelled sound: who plays what, on which piano, where, and what else the microphone hears."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import accompaniment
import numpy as np
import pretty_midi
import recorders
import synths
from audio import (
    RATE,
    TAKE_SAMPLES,
    TAKE_SECONDS,
    Rng,
    Samples,
    Sound,
    decibels,
    fitted,
    load,
    log_uniform,
    read_samples,
    rms,
    seconds,
    shifted,
    silence,
    soundfont_sound,
)
from band import BASS_PROGRAMS, GUITAR_PROGRAMS, Band, sampled
from distractions import Distractions
from drills import drill
from performances import (
    END,
    ONSET,
    PITCH,
    RELEASE,
    VELOCITY,
    Performance,
    excerpt,
    improvise,
    playable,
    read_performance,
    with_rests,
)
from pianos import Instrument, Mechanics, soundfont_piano, synthetic_piano
from real_playing import RealPlaying
from rooms import background, filtered, random_room
from voices import Voices

HELD_OUT = "ydp"
SYNTHETIC_PIANOS = 16
# Electric pianos count as pianos. The last are General MIDI's programs.
ELECTRIC, ELECTRIC_PROGRAMS = ["cp80", "wurlitzer"], [2, 4, 5]
# Those with tines are the least like a piano.
LONE_PROGRAMS = [0, 2, 4, 4, 4, 5, 5]
ACOUSTIC_SHARE, ELECTRIC_SHARE, SYNTHETIC_SHARE = 0.86, 0.08, 0.06
# A room that is no home, classroom or bar is one of a few halls, so each of those comes up this many times as often.
HALL_WEIGHT = 8
CORPORA = {"vienna4x22": 0.2, "mutopia": 0.3, "pop909": 0.15, "giantmidi": 0.35}
# What a take is of, and how often. A trial is a drill with nothing in its way, often on a software piano, as people
# first try Tasto. A loop is any playing under a synth that holds its notes on. An odd piano always has a profile.
# A lone take has plain music on any piano or on plucked strings, which only their sound tells apart.
KINDS = {"real": 0.36, "music": 0.25, "drill": 0.07, "trial": 0.08, "loop": 0.055, "odd": 0.015}
KINDS |= {"no piano": 0.05, "lone": 0.12}
DRY_SHARES = {"real": 0.55, "music": 0.1, "drill": 0.35, "trial": 0.5, "loop": 0.4, "odd": 0.6}
# What else sounds in the room.
COMPANY = {"nothing": 0.39, "singer": 0.18, "band": 0.33, "loudspeaker": 0.06, "distraction": 0.04}
RECORDERS: list[tuple[Callable[[Rng, Sound], Sound], float]] = [
    (recorders.knocked, 0.05),
    (recorders.worn, 0.05),
    (recorders.suppressed, 0.09),
    (recorders.clipped, 0.04),
]
PHONE_SHARE, SMALL_SPEAKERS_SHARE = 0.35, 0.2
# The reverberation over the direct sound, for a microphone across the room.
DISTANT_DB = (0, 14)
NO_NOTES = Performance(np.zeros((0, 5)), np.zeros((0, 2)))

Played = tuple[Sound, Performance]


class Recording(NamedTuple):
    sound: Sound
    performance: Performance
    company: Sound
    """What else was played or said, beside a piano with an RMS of 1."""


def one_of(rng: Rng, shares: dict[str, float]) -> str:
    return str(rng.choice(list(shares), p=list(shares.values())))


def software(rng: Rng, performance: Performance, program: int = 0) -> Sound:
    track = pretty_midi.Instrument(program)
    track.notes = [pretty_midi.Note(int(n[VELOCITY]), int(n[PITCH]), n[ONSET], n[END]) for n in performance.notes]
    chorus, reverb = program > 0 and rng.random() < 0.5, rng.random() < 0.6
    return fitted(soundfont_sound(track, 2 * RATE, chorus, reverb))


def in_tune(steinhoff: Samples) -> Samples:
    """That upright is a quarter of a semitone flat, and its lowest keys are more so."""
    return {pitch: [shifted(it, 0.25) for it in layers] for pitch, layers in steinhoff.items() if pitch >= 30}


def fade(time: float, direction: int) -> Sound:
    """A gain that rises or falls in the half second around this time."""
    return (0.5 + 2 * direction * (seconds(TAKE_SAMPLES) - time)).clip(0, 1).astype(np.float32)


def entering_late(rng: Rng, piano: Sound, performance: Performance) -> Played:
    """After an introduction by the others, so that having heard no piano yet does not mean that none will come."""
    notes, samples = performance.notes.copy(), int(rng.uniform(3, 11) * RATE)
    if notes[:, ONSET].min() < 0:
        # An excerpt of a recording begins among ringing notes.
        piano = piano * fade(0.25, 1)
        notes = notes[notes[:, ONSET] > 0]
    notes[:, [ONSET, RELEASE, END]] += samples / RATE
    late = Performance(notes[notes[:, ONSET] < TAKE_SECONDS], performance.pedal.clip(0) + samples / RATE)
    return fitted(np.pad(piano, (samples, 0))), late


@dataclass
class Studio:
    """Everything that takes are made from."""

    pianos: list[Samples]
    shares: list[float]
    held_out: Samples
    mechanics: Mechanics
    rooms: list[Sound]
    corpora: dict[str, list[Performance]]
    real: RealPlaying
    voices: Voices
    band: Band
    distractions: Distractions

    @staticmethod
    def gather(data: Path, held_out_rooms: list[str]) -> "Studio":
        rng = np.random.default_rng(0)
        folders = [*sorted((data / "notes").iterdir()), *sorted((data / "keyboards").iterdir())]
        keyboards = {folder.name: read_samples(folder) for folder in folders}
        keyboards["steinhoff"] = in_tune(keyboards["steinhoff"])
        held_out = keyboards.pop(HELD_OUT)
        electric = [*map(keyboards.pop, ELECTRIC), *map(soundfont_piano, ELECTRIC_PROGRAMS)]
        acoustic = [*keyboards.values(), soundfont_piano(0)]
        sizes = [sum(map(len, piano.values())) ** 0.3 for piano in acoustic]
        rooms = [path for path in sorted(data.glob("rooms/*/*.flac")) if path.stem not in held_out_rooms]
        return Studio(
            acoustic + electric + [synthetic_piano(rng) for _ in range(SYNTHETIC_PIANOS)],
            [ACOUSTIC_SHARE * size / sum(sizes) for size in sizes]
            + [ELECTRIC_SHARE / len(electric)] * len(electric)
            + [SYNTHETIC_SHARE / SYNTHETIC_PIANOS] * SYNTHETIC_PIANOS,
            held_out,
            Mechanics.read(data / "mechanics"),
            [*map(load, rooms)] + [*map(load, sorted(data.glob("rooms/*.flac")))] * HALL_WEIGHT,
            {name: list(map(read_performance, sorted((data / "midi" / name).glob("*.mid")))) for name in CORPORA},
            RealPlaying.read(data / "performances"),
            Voices.read(data),
            Band.read(data / "company/instruments"),
            Distractions.synthesise(rng),
        )

    def perform(self, rng: Rng, improvised_share: float) -> Performance:
        if rng.random() < improvised_share:
            return playable(rng, improvise(rng))
        corpus = self.corpora[one_of(rng, CORPORA)]
        return playable(rng, excerpt(rng, corpus[rng.integers(len(corpus))]))

    def record(self, rng: Rng, kind: str, count: int) -> list[Recording]:
        """Takes of one piano, in one room, on one recorder."""
        if kind == "no piano":
            return [self.no_piano(rng) for _ in range(count)]
        if kind == "lone":
            return [self.lone(rng) for _ in range(count)]
        if kind in ("trial", "odd"):
            room = 1 if rng.random() < DRY_SHARES[kind] else random_room(rng, self.rooms, 0.4, (-20, 0))
            return [
                Recording(filtered(dry, np.asarray(room)), played, silence())
                for dry, played in self.play(rng, kind, count)
            ]
        is_phone = rng.random() < PHONE_SHARE * (0.4 if kind == "drill" else 1)
        if rng.random() < (0.7 if is_phone else 0.17):
            room = random_room(rng, self.rooms, 0, DISTANT_DB)
        else:
            room = random_room(rng, self.rooms, DRY_SHARES[kind])
        takes = []
        for dry, performance in self.play(rng, kind, count):
            dry = recorders.small_speakers(rng, dry) if rng.random() < SMALL_SPEAKERS_SHARE else dry
            sound, performance, company = self.in_company(rng, (dry, performance), room, kind)
            if rng.random() < (0.85 if kind == "music" else 0.5):
                sound = recorders.noisy(rng, sound, -60, -22)
            for recorder, share in [*RECORDERS, (recorders.phone, is_phone)]:
                sound = recorder(rng, sound) if rng.random() < share else sound
            takes.append(Recording(sound, performance, company))
        return takes

    def play(self, rng: Rng, kind: str, count: int) -> list[Played]:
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
            return [(software(rng, performance), performance) for performance in played]
        piano = self.pianos[rng.choice(len(self.pianos), p=self.shares)]
        instrument = Instrument(rng, piano, self.mechanics, plain_share={"trial": 0.7, "music": 0.1}.get(kind, 0.4))
        return [(instrument.play(performance), performance) for performance in played]

    def in_company(self, rng: Rng, played: Played, room: np.ndarray, kind: str) -> Recording:
        (dry, performance), company = played, "loudspeaker" if kind == "loop" else one_of(rng, COMPANY)
        notes, piano = performance.notes, filtered(dry, room)
        piano /= rms(piano)
        if len(notes) < 3 or company == "nothing" or (kind == "drill" and rng.random() < 0.6):
            return Recording(piano, performance, silence())
        if company == "singer":
            other = self.voices.singing_along(rng, notes) if rng.random() < 0.5 else self.voices.singing(rng)
            level_db, dry_share = rng.uniform(-9, 6), 0.5
        elif company == "band":
            other, level_db, dry_share = self.band.along(rng, notes), rng.uniform(-8, 8), 0.3
        elif company == "loudspeaker":
            overhang = log_uniform(rng, 0.4, 2.5) if kind == "loop" else log_uniform(rng, 0.03, 0.9)
            sent = synths.echoed(rng, notes[notes[:, ONSET] > 0], overhang)
            other = synths.synth(rng, sent, is_sustained=kind == "loop" or rng.random() < 0.6)
            level_db, dry_share = rng.uniform(-14, 1), 0.35 if kind == "loop" else 0.1
        else:
            other, level_db, dry_share = self.distraction(rng), rng.uniform(-20, 3), 0.4
        # The room must not be what tells the players apart. A real piano has brought its own.
        if company != "band" or kind == "real" or rng.random() < 0.4:
            room = random_room(rng, self.rooms, dry_share, (-15, 10))
        other = filtered(other, room)
        other *= decibels(level_db) / rms(other)
        if company == "loudspeaker":
            performance = Performance(synths.until_drowned(notes, piano, other), performance.pedal)
        elif (entry := rng.random()) < 0.12:
            other *= fade(rng.uniform(3, TAKE_SECONDS - 3), rng.choice([-1, 1]))
        elif entry < 0.27:
            piano, performance = entering_late(rng, piano, performance)
        return Recording(piano + other, performance, other)

    def lone(self, rng: Rng) -> Recording:
        is_bass = rng.random() < 0.35
        part = accompaniment.plain_part(rng, self.perform(rng, 1).notes, range(28, 52) if is_bass else range(45, 80))
        played = playable(rng, Performance(part, np.zeros((0, 2))), (0,))
        # To ignore a piano is worse than to hear a guitar, so most are pianos, and unfamiliar ones.
        is_piano = rng.random() < 0.7
        if is_software := rng.random() < (0.3 if is_piano else 0.6):
            programs = LONE_PROGRAMS if is_piano else [*(BASS_PROGRAMS if is_bass else GUITAR_PROGRAMS)]
            sound = software(rng, played, int(rng.choice(programs)))
        elif is_piano:
            piano = self.pianos[rng.integers(len(self.pianos) - SYNTHETIC_PIANOS)]
            instrument = Instrument(rng, piano, self.mechanics, plain_share=0.3)
            instrument.borrowed += rng.integers(-5, 6)
            sound = instrument.play(played)
        else:
            sound = sampled(rng, (self.band.any_bass if is_bass else self.band.guitars.any)(rng)[0], part, False)
        if is_piano and rng.random() < (0.2 if is_software else 0.5):
            sound = recorders.small_speakers(rng, sound)
        if rng.random() < (0.35 if is_software else 0.75):
            sound = recorders.noisy(rng, filtered(sound, random_room(rng, self.rooms)), -60, -25)
            sound = recorders.phone(rng, sound) if rng.random() < PHONE_SHARE else sound
        return Recording(sound, played, silence()) if is_piano else Recording(sound, NO_NOTES, sound / rms(sound))

    def distraction(self, rng: Rng) -> Sound:
        kinds = [self.voices.speech, self.voices.household, self.voices.crowd, self.distractions.any]
        return kinds[rng.choice(4, p=[0.23, 0.1, 0.15, 0.52])](rng)

    def no_piano(self, rng: Rng) -> Recording:
        if rng.random() < 0.65 and len(notes := self.perform(rng, 0.1).notes):
            sound = self.band.alone(rng, notes)
        else:
            sound = [self.distraction, self.voices.singing, background][rng.choice(3, p=[0.75, 0.22, 0.03])](rng)
        if rng.random() < 0.5:
            sound = filtered(sound, random_room(rng, self.rooms))
        heard = recorders.noisy(rng, sound, -60, -10) if rng.random() < 0.5 else sound
        return Recording(heard, NO_NOTES, sound / rms(sound))
