"""Real people, and what else a home holds. A singer may be made to follow the piano."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.fft
import scipy.ndimage
from audio import RATE, TAKE_SAMPLES, TAKE_SECONDS, Rng, Sound, Table, add_at, load, read_at, rms, shifted, silence
from performances import END, ONSET, PITCH

HOP = 160


@dataclass
class Song:
    sound: Sound
    pitches: Table
    """The MIDI pitch at each hop, without its vibrato."""

    def excerpt(self, rng: Rng) -> "Song":
        hops = TAKE_SAMPLES // 2 // HOP
        start = rng.integers(max(1, len(self.pitches) - hops))
        return Song(self.sound[start * HOP :][: hops * HOP], self.pitches[start:][:hops])


def sung_pitches(sound: Sound) -> Table:
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(sound, 384), 768)[::HOP] * np.hanning(768)
    likeness = scipy.fft.irfft(np.abs(scipy.fft.rfft(frames, 2048)) ** 2)
    lags = 20 + likeness[:, 20:180].argmax(1)
    before, at, after = (likeness[np.arange(len(lags)), lags + side] for side in (-1, 0, 1))
    periods = lags + (0.5 * (before - after) / (before - 2 * at + after - 1e-12)).clip(-0.5, 0.5)
    return np.asarray(scipy.ndimage.median_filter(69 + 12 * np.log2(RATE / periods / 440), 21))


def tune_to(rng: Rng, notes: Table) -> Table:
    """For each hop, a pitch that the piano is playing: its melody, or some note of its chords."""
    tune, on_top, shortest = np.zeros(TAKE_SAMPLES // HOP + 1), rng.random() < 0.6, rng.uniform(0.2, 1)
    last = -np.inf
    for onset in notes[:, ONSET]:
        if onset > last + shortest:
            sounding = notes[(notes[:, ONSET] < onset + 0.04) & (notes[:, END] > onset), PITCH]
            start = max(0, int((onset + rng.normal(0, 0.05)) * RATE / HOP)) if np.isfinite(last) else 0
            tune[start:], last = sounding.max() if on_top else rng.choice(sounding), onset
    return tune


def one_after_another(rng: Rng, clips: list[Sound], semitones: float, pause_seconds: float, spread: float = 1) -> Sound:
    mix, time = silence(), rng.uniform(0, 1)
    while time < TAKE_SECONDS:
        clip = clips[rng.integers(len(clips))]
        clip = shifted(
            clip[rng.integers(max(len(clip) // 2, len(clip) - TAKE_SAMPLES // 2)) :][: TAKE_SAMPLES // 2],
            semitones + rng.normal(0, spread),
        )
        add_at(mix, time, clip / rms(clip) * np.minimum(1, np.arange(len(clip), dtype=np.float32) / 300))
        time += len(clip) / RATE + rng.exponential(pause_seconds)
    return mix


@dataclass
class Voices:
    songs: list[Song]
    speeches: list[Sound]
    noises: list[Sound]
    choirs: list[Sound]
    crowds: list[Sound]

    @staticmethod
    def read(data: Path) -> "Voices":
        def clips(*patterns: str) -> list[Sound]:
            return [load(path) for pattern in patterns for path in sorted(data.glob(pattern))]

        # All but the choir and the quartet sing one pitch at a time.
        singers = clips("voices/learn/singing/*.opus", "company/singing/[!cq]*.ogg", "company/singing/cantoria*.ogg")
        return Voices(
            [Song(sound, sung_pitches(sound)) for sound in singers],
            clips("voices/learn/speech/*.opus"),
            clips("voices/learn/household/*.opus"),
            clips("company/singing/choir-*.ogg", "company/singing/quartet-*.ogg"),
            clips("company/noise/*.ogg"),
        )

    def speech(self, rng: Rng) -> Sound:
        return one_after_another(rng, self.speeches, rng.uniform(-3, 4), 0.3)

    def household(self, rng: Rng) -> Sound:
        return one_after_another(rng, self.noises, rng.uniform(-9, 9), 0.5)

    def crowd(self, rng: Rng) -> Sound:
        return one_after_another(rng, [self.crowds[rng.integers(len(self.crowds))]], rng.uniform(-3, 3), 0.01)

    def singing(self, rng: Rng) -> Sound:
        """In no key in particular."""
        if rng.random() < 0.12:
            return one_after_another(rng, self.choirs, int(rng.integers(-4, 5)), 0.2, 0.1)
        return one_after_another(rng, [song.sound for song in self.songs], rng.uniform(-6, 7), 0.2)

    def singing_along(self, rng: Rng, notes: Table) -> Sound:
        """Songs are played faster and slower, so that they follow the piano in whichever octave is nearest."""
        songs = [self.songs[index].excerpt(rng) for index in rng.integers(len(self.songs), size=8)]
        sound = np.concatenate([song.sound[: len(song.sound) // HOP * HOP] / rms(song.sound) for song in songs])
        sung = np.concatenate([song.pitches[: len(song.sound) // HOP] for song in songs])
        register, flat, agility = rng.uniform(-3, 4), rng.normal(0, 0.12), rng.uniform(0.12, 0.5)
        places, shift = [0.0], 0.0
        for pitch in tune_to(rng, notes):
            wanted = (pitch + flat - sung[int(places[-1]) % len(sung)] - register + 6) % 12 - 6 + register
            shift += agility * (wanted - shift)
            places.append(places[-1] + 2 ** (shift / 12))
        at = HOP * np.interp(np.arange(TAKE_SAMPLES) / HOP, np.arange(len(places)), places) % len(sound)
        return read_at(sound, at)
