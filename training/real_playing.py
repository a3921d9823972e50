"""Recordings of real pianists, with the notes that a model found in them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from audio import RATE, TAKE_SAMPLES, TAKE_SECONDS, Rng, Sound, fitted, load, shifted
from performances import HIGHEST, LOWEST, ONSET, PITCH, Performance, read_performance, with_ends

MOST_SEMITONES = 5


@dataclass
class RealPlaying:
    sounds: list[Sound]
    performances: list[Performance]
    shares: list[float]

    @staticmethod
    def read(folder: Path) -> "RealPlaying":
        paths = sorted(folder.glob("*/*.opus"))
        sounds = [load(path) for path in paths]
        # Another piano teaches more than another minute of the same one, and half the minutes are one album.
        lengths = np.sqrt([len(sound) for sound in sounds])
        albums = np.array([path.parent.name for path in paths])
        shares = lengths / [lengths[albums == album].sum() ** 0.35 for album in albums]
        performances = [with_ends(read_performance(path.with_suffix(".mid"))) for path in paths]
        return RealPlaying(sounds, performances, list(shares / shares.sum()))

    def excerpts(self, rng: Rng, count: int) -> list[tuple[Sound, Performance]]:
        """Of one recording, played faster or slower into another key."""
        index = rng.choice(len(self.sounds), p=self.shares)
        whole, performance = self.sounds[index], self.performances[index]
        keys = int(round(rng.triangular(-MOST_SEMITONES - 0.5, 0, MOST_SEMITONES + 0.5)))
        semitones = keys + rng.normal(0, 0.05)
        speed, excerpts = 2 ** (semitones / 12), []
        for _ in range(count):
            start = max(0, int(rng.uniform(-RATE, max(0, len(whole) - speed * TAKE_SAMPLES) + RATE)))
            sound = fitted(shifted(whole[start:][: int(speed * TAKE_SAMPLES) + 1], semitones))
            notes, pedal = (performance.notes - start / RATE) / speed, (performance.pedal - start / RATE) / speed
            notes[:, PITCH : PITCH + 2] = performance.notes[:, PITCH : PITCH + 2] + [keys, 0]
            fits = (notes[:, -1] > 0) & (notes[:, ONSET] < TAKE_SECONDS)
            fits &= (notes[:, PITCH] >= LOWEST) & (notes[:, PITCH] <= HIGHEST)
            excerpts.append((sound, Performance(notes[fits], pedal[(pedal[:, 1] > 0) & (pedal[:, 0] < TAKE_SECONDS)])))
        return excerpts
