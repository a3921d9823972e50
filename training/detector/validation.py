"""Scores the built product on the sampled piano that neither the dictionary nor the detector has heard."""

import subprocess
from pathlib import Path

import numpy as np
import recorders
import soundfile
from audio import RATE, Rng, Sound
from performances import END, ONSET, PITCH, VELOCITY, Performance
from pianos import Instrument
from rooms import filtered, random_room

from detector.studio import Studio

ROOMS, LESSON_TAKES, SCORED_TAKES = 4, 6, 6
# One standard deviation of each key's tuning, on a piano that has not been tuned for years.
NEGLECT_SEMITONES = 0.2


def write_clip(path: Path, sound: Sound, performance: Performance) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, 0.5 * sound / np.abs(sound).max(), RATE)
    tables = {
        ".tsv": ("onset\toffset\tpitch\tvelocity", performance.notes[:, [ONSET, END, PITCH, VELOCITY]]),
        ".pedal.tsv": ("down\tup", performance.pedal),
    }
    for suffix, (header, table) in tables.items():
        np.savetxt(path.with_suffix(suffix), table, "%.4f", "\t", header=header, comments="")


def record_room(studio: Studio, rng: Rng, is_neglected: bool, folder: Path) -> None:
    """The same draws give the same playing, whether or not the piano is neglected."""
    instrument = Instrument(rng, studio.held_out, studio.mechanics, plain_share=0)
    room, errors = random_room(rng, studio.rooms), rng.normal(0, NEGLECT_SEMITONES, len(instrument.tuning))
    instrument.tuning, instrument.honky_tonk = errors * is_neglected, is_neglected
    for take in range(LESSON_TAKES + SCORED_TAKES):
        performance = studio.perform(rng, improvised_share=0)
        sound = recorders.noisy(rng, filtered(instrument.play(performance), room), -60, -30)
        write_clip(folder / f"{take:02}.flac", sound, performance)


def record(studio: Studio, folder: Path) -> None:
    for name in ("tuned", "neglected"):
        for room in range(ROOMS):
            record_room(studio, np.random.default_rng([3, room]), name == "neglected", folder / name / f"room-{room}")


def validate(studio: Studio, folder: Path, root: Path) -> None:
    record(studio, folder)
    for name in ("tuned", "neglected"):
        print(f"The piano that was left out, {name}", flush=True)
        options = ["--only-profiles", "--lesson-clips", str(LESSON_TAKES), "--recordings", str(folder / name)]
        subprocess.run(["cargo", "xtask", "conditions", *options], cwd=root, check=True)
