"""Pianos to play on: sampled and synthetic ones, each made into endless different instruments."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.signal
from audio import (
    RATE,
    TAKE_SAMPLES,
    Rng,
    Samples,
    Sound,
    add_at,
    burst,
    decibels,
    load,
    low_passed,
    rms,
    seconds,
    shifted,
    soundfont_samples,
)
from performances import HIGHEST, LOWEST, Performance

PITCHES = np.arange(HIGHEST + 1)
HIGHEST_DAMPED = 88
TIME = seconds(10 * RATE)


def soundfont_piano(program: int) -> Samples:
    return soundfont_samples(program, range(LOWEST, HIGHEST + 1, 2), [45, 100], 6)


def synthetic_piano(rng: Rng, is_odd: bool = False) -> Samples:
    """Stiff strings, with an inharmonicity and a voicing that no sampled piano has. An odd one needs a profile."""
    stiffness, slope = np.exp(rng.normal(-0.2, 0.8)), rng.uniform(0.6, 1.8)
    knock, time = decibels(rng.uniform(-45, -3)), TIME[: (3 if is_odd else 6) * RATE]
    voicing, count = np.ones(31), 30
    if is_odd:
        voicing, count = rng.lognormal(0, 0.7, 31), int(rng.integers(5, 12))
        voicing[1::2] *= rng.uniform(0.1, 0.7)
        stiffness, slope, knock = stiffness * rng.random() ** 2, slope / 2, knock * rng.integers(2)
    piano: Samples = {}
    for pitch in range(LOWEST, HIGHEST + 1, 3):
        inharmonicity = stiffness * (3.5e-4 * 2 ** ((pitch - 60) / 8.5) + 2e-4 * 2 ** ((LOWEST - pitch) / 14))
        fundamental = 440 * 2 ** ((pitch - 69) / 12) / np.sqrt(1 + inharmonicity)
        sound = np.zeros(len(time), np.float32)
        for partial in range(1, count + 1):
            hz = float(partial * fundamental * np.sqrt(1 + inharmonicity * partial**2))
            if hz < 7500:
                rate = float(rng.uniform(0.6, 1.6) * (1.5 if is_odd else 0.7 + hz / 500))
                envelope = np.exp(-np.minimum(rate * time, 30)) + 0.2 * np.exp(-rate / 4 * time)
                gain = float(np.exp(rng.normal(0, 0.2 if is_odd else 0.5)) * partial**-slope * voicing[partial])
                sound += gain * envelope * np.sin(2 * np.pi * hz * time)
        add_at(sound, 0, knock * burst(rng, 0.015, 1200))
        piano[pitch] = [sound * np.minimum(1, time / 0.003)]
    return piano


@dataclass
class Mechanics:
    """Recordings of a real action, each with a peak of 1."""

    keys_rising: list[Sound]
    pedal: list[list[Sound]]
    """Going down, and coming up."""
    damped: Samples

    @staticmethod
    def read(folder: Path) -> "Mechanics":
        def sounds(pattern: str) -> list[Sound]:
            return [sound / np.abs(sound).max() for sound in map(load, sorted(folder.glob(f"{pattern}*.ogg")))]

        damped = {pitch: layers for pitch in range(LOWEST, HIGHEST) if (layers := sounds(f"damped-{pitch:03}"))}
        return Mechanics(sounds("key-up"), [sounds("pedal-down"), sounds("pedal-up")], damped)


class Instrument:
    """A piano with its own tuning, voicing, dampers and noises."""

    def __init__(self, rng: Rng, piano: Samples, mechanics: Mechanics, plain_share: float = 0.1) -> None:
        self.rng, self.piano, self.mechanics = rng, piano, mechanics
        self.sounds: dict[tuple[int, int], tuple[Sound, Sound]] = {}
        self.plain = rng.random() < plain_share
        keys = len(PITCHES)
        self.borrowed = PITCHES + rng.integers(-3, 3) + rng.integers(-2, 3, keys) * (not self.plain)
        concert = rng.uniform(-0.35, 0.2) if rng.random() < 0.08 else rng.normal(0, 0.05)
        stretch = rng.normal(0, 0.08) * ((PITCHES - 65) / 44) ** 3
        neglected = rng.random() < 0.08
        self.tuning = concert + stretch + rng.normal(0, rng.uniform(0.005, 0.16 if neglected else 0.045), keys)
        balance = np.interp(PITCHES, [21, 45, 72, 108], [rng.uniform(-5, 2), rng.normal(0, 2), 0, rng.uniform(-16, -5)])
        self.gain = 10 ** ((balance + rng.normal(0, 1.5, keys)) / 20)
        self.dynamics = rng.uniform(1.45, 1.95)
        self.damping = rng.uniform(0.02, 0.1) * (1 + np.maximum(0, 60 - PITCHES) / 30) * rng.uniform(0.7, 1.4, keys)
        self.damping[HIGHEST_DAMPED + 1 :] *= rng.uniform(2, 10)
        self.damper_lag = rng.uniform(-0.005, 0.03)
        self.honky_tonk = rng.random() < (0.7 if neglected else 0.12)
        self.brightening = rng.uniform(0.7, 1.6)
        self.brilliance = decibels(rng.triangular(-5, 0, 10))
        self.damper_noise = decibels(rng.uniform(-35, -8)) * (not self.plain and rng.random() < 0.6)

    def play(self, performance: Performance) -> Sound:
        """The dry sound. A note of velocity 80 has an RMS of about 1."""
        mix = np.zeros(TAKE_SAMPLES, np.float32)
        struck = {(pitch, onset) for onset, _, pitch, _, _ in performance.notes}
        for onset, _, pitch, velocity, end in performance.notes:
            # A hammer does not always stop the string that it strikes again.
            restruck = (pitch, end) in struck
            decay = float(self.rng.choice([0.01, 0.03, 0.1, 0.3]) if restruck else self.damping[int(pitch)])
            held = int((end - onset + (0 if restruck else self.damper_lag)) * RATE)
            sound = self.stroke(int(pitch), velocity, held + int(7 * decay * RATE))
            sound[held:] *= np.exp(-TIME[: len(sound[held:])] / decay)
            add_at(mix, onset, sound)
            if self.damper_noise and not restruck and pitch <= HIGHEST_DAMPED and held < len(sound):
                add_at(mix, onset + held / RATE, self.damper(int(pitch), rms(sound[max(0, held - 800) : held + 1])))
        if not self.plain:
            self.add_resonance(mix, performance)
            self.add_action_noise(mix, performance)
        return mix

    def damper(self, pitch: int, ringing: float) -> Sound:
        """The buzz of felt meeting a string that rings with this RMS."""
        sampled = min(self.mechanics.damped, key=lambda near: abs(near - pitch))
        layers = self.mechanics.damped[sampled]
        sound = shifted(layers[self.rng.integers(len(layers))][: RATE // 2], pitch - sampled + self.tuning[pitch])
        return sound * np.exp(-6 * TIME[: len(sound)]) * (3 * ringing * self.damper_noise)

    def stroke(self, pitch: int, velocity: float, samples: int) -> Sound:
        """The nearest layer, its overtones scaled so that the tone changes smoothly with the velocity."""
        sampled = min(self.piano, key=lambda near: abs(near - self.borrowed[pitch]))
        layers = self.piano[sampled]
        layer = min(len(layers) - 1, int(max(0, velocity - 15) / 100 * len(layers)))
        if (pitch, layer) not in self.sounds:
            self.sounds[pitch, layer] = self.voiced(layers[layer], pitch, pitch - sampled + self.tuning[pitch])
        body, overtones = self.sounds[pitch, layer]
        brightness = float((velocity / (15 + 100 * (layer + 0.5) / len(layers))) ** self.brightening)
        amplitude = float((velocity / 80) ** self.dynamics)
        return np.asarray((body[:samples] + self.brilliance * brightness * overtones[:samples]) * amplitude, np.float32)

    def voiced(self, source: Sound, pitch: int, semitones: float) -> tuple[Sound, Sound]:
        """A string's low partials and its high ones."""
        rng = np.random.default_rng([pitch, int(1e9 * self.dynamics)])
        sound = shifted(source[: int(6 * RATE * 2 ** (semitones / 12))], semitones)[: 6 * RATE]
        if self.honky_tonk and not self.plain:
            add_at(sound, 0, rng.uniform(0.2, 0.8) * shifted(source, semitones + rng.normal(0, 0.05)))
        sound *= float(self.gain[pitch] / rms(sound[: RATE // 5]))
        if not self.plain:
            # Each string meets the soundboard elsewhere, which colours its partials differently.
            for _ in range(2):
                add_at(sound, rng.uniform(0.0002, 0.006), rng.normal(0, 0.22) * sound)
            sound *= np.exp(-rng.uniform(-0.3, 0.5) * TIME[: len(sound)])
        fade = len(sound) // 4
        sound[-fade:] *= np.linspace(1, 0, fade, dtype=np.float32) ** 2
        body = low_passed(sound, 500 + 1.5 * 440 * 2 ** ((pitch - 69) / 12))
        return body, sound - body

    def add_resonance(self, mix: Sound, performance: Performance) -> None:
        """With the pedal down, all strings ring in sympathy."""
        if not len(performance.pedal) or not self.sounds:
            return
        lifted = np.zeros(TAKE_SAMPLES, np.float32)
        for down, up in performance.pedal:
            lifted[int(down * RATE) : int(up * RATE)] = 1
        strings = self.rng.standard_normal(3 * RATE, np.float32) * np.exp(-1.5 * TIME[: 3 * RATE])
        for body, _ in list(self.sounds.values())[:24]:
            add_at(strings, self.rng.uniform(0, 0.01), 0.05 * body)
        ringing = scipy.signal.fftconvolve(mix * lifted, strings)[:TAKE_SAMPLES] * low_passed(lifted, 2.5)
        mix += ringing * (decibels(self.rng.uniform(-26, -9)) * rms(mix * lifted) / rms(ringing))

    def add_action_noise(self, mix: Sound, performance: Performance) -> None:
        rng = self.rng
        knocks = [burst(rng, rng.uniform(0.008, 0.06), rng.uniform(100, 900)) for _ in range(8)]
        finger, keybed, key_return, pedal = (decibels(rng.uniform(-45, top)) for top in (-18, -2, -14, -6))
        is_recorded = rng.random() < 0.5
        rising, pedals = (self.mechanics.keys_rising, self.mechanics.pedal) if is_recorded else (knocks, [knocks] * 2)
        for onset, release, _, velocity, _ in performance.notes:
            force = float((velocity / 80) ** self.dynamics)
            add_at(mix, onset - rng.uniform(0.015, 0.09), finger * force * knocks[rng.integers(8)])
            add_at(mix, onset + rng.uniform(-0.002, 0.008), keybed * force * knocks[rng.integers(8)])
            add_at(mix, release + rng.uniform(0, 0.06), key_return * rng.random() * rising[rng.integers(len(rising))])
        for down, up in performance.pedal:
            pressed, lifted = (pedal * rng.random() * sounds[rng.integers(len(sounds))] for sounds in pedals)
            add_at(mix, down + rng.normal(0, 0.03), pressed[: int(max(0.3, up - down) * RATE)])
            add_at(mix, up + rng.normal(0, 0.03), lifted)
