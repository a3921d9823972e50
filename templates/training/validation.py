"""Scores the built product on the sampled piano that neither the dictionary nor the detector has heard."""

import subprocess
from pathlib import Path

import numpy as np
import soundfile
from audio import RATE
from performances import END, ONSET, PITCH, VELOCITY
from pianos import Instrument
from rooms import random_room
from takes import HELD_OUT, Studio

TAKES = 24


def validate(studio: Studio, folder: Path, root: Path) -> None:
    (folder / HELD_OUT).mkdir(parents=True, exist_ok=True)
    for seed in range(TAKES):
        rng = np.random.default_rng([3, seed])
        instrument, room = Instrument(rng, studio.held_out), random_room(rng, studio.rooms)
        sound, labels = studio.record(rng, instrument, room, studio.perform(rng, improvised_share=0))
        path = folder / HELD_OUT / f"{seed:02}.flac"
        soundfile.write(path, 0.5 * sound / np.abs(sound).max(), RATE)
        tables = {
            ".tsv": ("onset\toffset\tpitch\tvelocity", labels.performance.notes[:, [ONSET, END, PITCH, VELOCITY]]),
            ".pedal.tsv": ("down\tup", labels.performance.pedal),
        }
        for suffix, (header, table) in tables.items():
            np.savetxt(path.with_suffix(suffix), table, "%.4f", "\t", header=header, comments="")
    subprocess.run(["cargo", "xtask", "eval", "--recordings", str(folder)], cwd=root, check=True)
