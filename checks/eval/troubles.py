"""Onset F1 on the grands when a singer, a band, a loudspeaker, a room or a poor recorder gets in the way, and the
notes that are sent for sounds with no piano in them. Options after -- go to `tasto transcribe`."""

import argparse
import sys
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import labels
import numpy as np
import pretty_midi
from band import MELODY_PROGRAMS, band
from labels import BadInput, Clip
from running import (
    DATA,
    HERE,
    MODES,
    OFFLINE,
    PROGRAM,
    empty_folder,
    find_grands,
    play_midi,
    run,
    run_script,
    split_options,
    transcribe,
)
from scipy.io import wavfile
from scipy.signal import oaconvolve
from score import print_row, score

RATE = 16_000
# ffmpeg's filters, for sound that peaks at half of full scale.
PHONE = "highpass=250,compand=0.005:0.3:-80/-70|-40/-26|0/-14"
SUPPRESSOR = "afftdn=noise_reduction=20:noise_floor=-40:track_noise=1"
# The vibrato is made by a delay that swings by a share of 5 ms.
TAPE = "vibrato=f=1.1:d=0.2,highpass=120,lowpass=3500"
# General MIDI: a string section, a drawbar organ, an electric piano, a square lead and a warm pad.
PATCHES = (49, 16, 5, 80, 89)
SYNTH_DELAY_SECONDS, LOOP_ROUNDS = 0.06, 3
KNOCK_EVERY_SECONDS = 15
NO_PIANO = "no piano"
# Each player against the piano. Together they are about 2 dB louder.
BAND_DB = {"melody": -1, "bass": -3, "drums": -5}
TRAINING = tomllib.loads((HERE.parents[1] / "training/detector/settings.toml").read_text("utf-8"))


def mixed(piano: np.ndarray, other: np.ndarray, decibels: float) -> np.ndarray:
    other = np.resize(other, len(piano))
    return np.asarray(piano + other * 10 ** (decibels / 20) * np.linalg.norm(piano) / np.linalg.norm(other))


def convolved(sound: np.ndarray, response: np.ndarray) -> np.ndarray:
    arrival = np.flatnonzero(np.abs(response) > np.abs(response).max() / 4)[0]
    return np.asarray(oaconvolve(sound, response[arrival:])[: len(sound)])


def write(path: Path, sound: np.ndarray) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    wavfile.write(path, RATE, (0.5 * sound / np.abs(sound).max()).astype(np.float32))
    return path


@dataclass
class Stage:
    """What can happen to one clip. Its number chooses the singer, the synth, the room and the noise."""

    number: int
    clip: Clip
    work: Path

    def read(self, path: Path, filters: str = "anull") -> np.ndarray:
        plain = self.work / "plain.wav"
        form = ["-af", filters, "-ac", "1", "-ar", str(RATE), "-c:a", "pcm_f32le", "-bitexact"]
        run("ffmpeg", "-nostdin", "-v", "error", "-y", "-i", path.absolute(), *form, plain)
        return np.asarray(wavfile.read(plain)[1])

    def one_of(self, folder: str) -> np.ndarray:
        paths = labels.files_in(DATA / folder)
        return self.read(paths[self.number % len(paths)])

    def noise(self, samples: int, smoothed: int) -> np.ndarray:
        return np.convolve(np.random.default_rng(self.number).normal(size=samples), np.hanning(smoothed + 2), "same")

    def recorded(self, sound: np.ndarray, noise_db: float, filters: str) -> np.ndarray:
        return self.read(write(self.work / "noisy.wav", mixed(sound, self.noise(len(sound), 6), noise_db)), filters)

    def across_a_room(self, sound: np.ndarray) -> np.ndarray:
        """One that training has not heard."""
        name = TRAINING["held_out_rooms"][self.number % len(TRAINING["held_out_rooms"])]
        if not (paths := list(DATA.glob(f"rooms/*/{name}.flac"))):
            raise BadInput(f"{DATA / 'rooms'}: none of its folders has {name}.flac")
        return convolved(sound, self.read(paths[0]))

    def across_a_hall(self, sound: np.ndarray) -> np.ndarray:
        """One of the five large rooms that training has heard."""
        return convolved(sound, self.one_of("rooms"))

    def players(self) -> dict[str, np.ndarray]:
        sounds, midi = {}, pretty_midi.PrettyMIDI(resolution=960)
        for name, track in band(labels.read(self.clip.labels), self.number).items():
            midi.instruments = [track]
            midi.write(str(self.work / "player.mid"))
            sounds[name] = self.read(play_midi(self.work / "player.mid", self.work / "player.wav"))
        return sounds

    def with_a_band(self, piano: np.ndarray) -> np.ndarray:
        added = [
            mixed(piano, np.pad(it, (0, len(piano))), BAND_DB[name]) - piano for name, it in self.players().items()
        ]
        return np.asarray(piano + sum(added))

    def knocked(self, piano: np.ndarray) -> np.ndarray:
        since = (np.arange(len(piano)) / RATE - 1) % KNOCK_EVERY_SECONDS
        knocks = self.noise(len(piano), 40) * np.exp(-since / 0.04)
        return np.asarray(piano / np.abs(piano).max() + 30 * knocks / np.abs(knocks).max())

    def with_a_loudspeaker(self, piano: np.ndarray) -> np.ndarray:
        """Each round, the synth plays what Tasto made of the round before."""
        heard, midi, patched = piano, self.work / "sent.mid", self.work / "patched.mid"
        for _ in range(LOOP_ROUNDS):
            midi.unlink(missing_ok=True)
            run(PROGRAM, "transcribe", write(self.work / "heard.wav", heard), "-o", midi, "--live", "balanced")
            sent = pretty_midi.PrettyMIDI(str(midi))
            sent.instruments[0].program = PATCHES[self.number % len(PATCHES)]
            sent.write(str(patched))
            synth = self.read(play_midi(patched, self.work / "synth.wav"))
            heard = mixed(piano, np.pad(synth, (round(SYNTH_DELAY_SECONDS * RATE), len(piano))), -6)
        return heard


TROUBLES: dict[str, Callable[[Stage, np.ndarray], np.ndarray]] = {
    "none": lambda _, piano: piano,
    "loudspeaker": Stage.with_a_loudspeaker,
    "singer": lambda stage, piano: mixed(piano, stage.one_of("voices/check/singing"), 0),
    "band": Stage.with_a_band,
    "room": Stage.across_a_room,
    "phone": lambda stage, piano: stage.recorded(stage.across_a_room(piano), -28, PHONE),
    "hall": Stage.across_a_hall,
    "phone in a hall": lambda stage, piano: stage.recorded(stage.across_a_hall(piano), -28, PHONE),
    "noise suppressor": lambda stage, piano: stage.recorded(piano, -30, SUPPRESSOR),
    "worn tape": lambda stage, piano: stage.recorded(piano, -22, TAPE),
    "knocks": Stage.knocked,
}


def troubled(clips: list[Clip], trouble: str) -> list[Clip]:
    folder, copies = empty_folder("troubles"), []
    for number, clip in enumerate(clips):
        stage = Stage(number, clip, folder)
        sound = TROUBLES[trouble](stage, stage.read(Path(str(clip.recording))))
        copies.append(replace(clip, recording=write(clip.within(folder, ".wav"), sound)))
    return copies


def without_a_piano(clips: list[Clip]) -> dict[str, list[Path]]:
    """The recordings of each kind of sound."""
    sounds = {kind: labels.files_in(DATA / "voices/check" / kind) for kind in ("speech", "singing", "household")}
    for kind in ("guitar", "solos", "quartets"):
        sounds[kind] = sorted((DATA / "instruments" / kind).glob("*.flac"))
    folder = empty_folder("players")
    for number, clip in enumerate(clips[: len(MELODY_PROGRAMS)]):
        for name, sound in Stage(number, clip, folder).players().items():
            sounds.setdefault(f"the band's {name}", []).append(write(folder / f"{name}-{number}.wav", sound))
    return sounds


def notes_a_minute(recordings: list[Path], mode: str, options: list[str]) -> float:
    clips = [Clip(path.stem, path.parent.name, path, path) for path in recordings]
    estimates, stage = transcribe(clips, mode, options), Stage(0, clips[0], empty_folder("troubles"))
    notes = sum(len(labels.read_midi(clip.within(estimates, ".mid")).onset) for clip in clips)
    return 60 * RATE * notes / sum(len(stage.read(path)) for path in recordings)


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask troubles", description=__doc__)
    parser.add_argument("--modes", nargs="+", choices=MODES, default=["balanced", OFFLINE])
    parser.add_argument("--only", nargs="+", choices=[*TROUBLES, NO_PIANO], default=[*TROUBLES, NO_PIANO])
    own, options = split_options(sys.argv[1:])
    arguments, clips = parser.parse_args(own), find_grands()
    print_row("Onset F1", arguments.modes)
    for trouble in filter(arguments.only.__contains__, TROUBLES):
        copies = troubled(clips, trouble)
        scores = (score(copies, transcribe(copies, mode, options)) for mode in arguments.modes)
        print_row(trouble, [rows["all"]["onset"] for rows in scores])
    if NO_PIANO in arguments.only:
        print_row("Notes a minute", arguments.modes)
        for kind, recordings in without_a_piano(clips).items():
            print_row(kind, [notes_a_minute(recordings, mode, options) for mode in arguments.modes])


if __name__ == "__main__":
    run_script(main)
