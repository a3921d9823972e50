"""Sounds that are no piano and must give no note."""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.signal
from audio import (
    RATE,
    TAKE_SAMPLES,
    TAKE_SECONDS,
    Rng,
    Sound,
    add_at,
    burst,
    load,
    log_uniform,
    low_passed,
    rms,
    seconds,
    shifted,
    silence,
    soundfont_samples,
    wander,
)

LANGUAGES = ["en-us", "en-gb", "en-us", "de", "fr", "es", "it", "sv", "pl", "fi", "pt", "nl"]
VOICES = ["", "m1", "m2", "m3", "m4", "m5", "m6", "m7", "f1", "f2", "f3", "f4", "f5", "klatt", "klatt2", "klatt3"]
VOICES += ["Annie", "Andy", "linda", "steph", "belinda", "anika", "grandma", "grandpa", "croak", "whisper"]
WORDS = """
one two three four and again from the top now let me hear your left hand alone more slowly please good morning
no yes oh well maybe we should all begin at bar nineteen where the melody returns in a minor key do you know
why it was so loud in here today open window music teacher really wonderful around moon running among many
"""
# General MIDI percussion, less the bells, whistles and blocks that ring like a treble string.
DRUMS = [*range(27, 53), 54, 55, 57, 59, *range(60, 67), 69, 70, 73, 74, 75, 76, 77, 82, 85]


@dataclass
class Distractions:
    sentences: list[Sound]
    drums: list[Sound]

    @staticmethod
    def synthesise(rng: Rng) -> "Distractions":
        drums = [layers[0] for layers in soundfont_samples(0, DRUMS, [100], 1, drums=True).values()]
        return Distractions([sentence(rng) for _ in range(200)], [drum / np.abs(drum).max() for drum in drums])

    def any(self, rng: Rng) -> Sound:
        """A take of one kind, with an RMS of 1."""
        kinds = [self.speech, self.speech, babble, hum, claps, self.metronome, self.metronome, alarm, clatter, creaks]
        sound = kinds[rng.integers(len(kinds))](rng)
        return sound / rms(sound)

    def speech(self, rng: Rng) -> Sound:
        mix, time = np.zeros(TAKE_SAMPLES, np.float32), rng.uniform(0, 1)
        semitones, muffled = rng.uniform(-3, 5), rng.random() < 0.4
        while time < TAKE_SECONDS:
            words = shifted(self.sentences[rng.integers(len(self.sentences))], semitones + rng.normal(0, 1))
            add_at(mix, time, words)
            time += len(words) / RATE + rng.exponential(0.2)
        return low_passed(mix, rng.uniform(150, 700)) if muffled else mix

    def metronome(self, rng: Rng) -> Sound:
        """Beeps, clicks or drums, with an accent on the first beat."""
        if rng.random() < 0.4:
            sounds = [shifted(self.drums[rng.integers(len(self.drums))], rng.normal(0, 2)) for _ in range(2)]
        else:
            hz, decay = np.exp(rng.uniform(np.log(500), np.log(3200))), np.exp(rng.uniform(-6.5, -3.7))
            time, phase = seconds(int(rng.uniform(0.008, 0.08) * RATE)), rng.choice([0, np.pi / 2])
            envelope = np.exp(-time / decay) if rng.random() < 0.75 else np.minimum(1, (time[-1] - time) / 0.002)
            tones = (hz * rng.choice([1, 1.25, 1.5, 2]), hz)
            sounds = [np.sin(2 * np.pi * tone * time + phase) * envelope for tone in tones]
            if rng.random() < 0.3:
                for sound in sounds:
                    add_at(sound, 0, burst(rng, rng.uniform(0.001, 0.01), 4000))
        mix, beat, bar = np.zeros(TAKE_SAMPLES, np.float32), rng.uniform(0.25, 1), rng.integers(2, 5)
        for index, start in enumerate(np.arange(rng.uniform(0, beat), TAKE_SECONDS, beat)):
            add_at(mix, float(start), sounds[1 if index % bar else 0].astype(np.float32))
        return mix


def sentence(rng: Rng) -> Sound:
    words = " ".join(word + rng.choice(["", "", "", "", ",", "?"]) for word in rng.choice(WORDS.split(), 9))
    voice = f"{rng.choice(LANGUAGES)}+{rng.choice(VOICES)}"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "speech.wav")
        options = ["-v", voice, "-p", str(rng.integers(15, 90)), "-s", str(rng.integers(110, 210))]
        subprocess.run(["espeak-ng", *options, "-w", str(path), words], check=True)
        return load(path)


def babble(rng: Rng) -> Sound:
    """Vowels with a wandering pitch: softer and smoother than the speech synthesiser's, as people are."""
    mix, time = np.zeros(TAKE_SAMPLES, np.float32), rng.uniform(0, 1)
    voice_hz, slope = np.exp(rng.uniform(np.log(85), np.log(320))), rng.uniform(0.8, 2.2)
    while time < TAKE_SECONDS:
        length = rng.uniform(0.08, 0.45)
        clock = seconds(int(length * RATE))
        semitones = (
            rng.normal(0, 2.5) + wander(rng, clock, 0.12, rng.uniform(0.15, 1.5)) + wander(rng, clock, 0.01, 0.1)
        )
        hz = voice_hz * 2 ** (semitones / 12)
        phase = (2 * np.pi / RATE * np.cumsum(hz)).astype(np.float32)
        partials = np.arange(1, int(4000 / hz.max()), dtype=np.float32)[:, None]
        formants = rng.uniform([250, 800, 2200], [900, 2400, 3300])
        gains = partials**-slope * (
            1 + (rng.uniform(1, 12, 3) / (1 + ((partials * hz.mean() - formants) / 90) ** 2)).sum(1, keepdims=True)
        )
        envelope = np.clip(
            np.minimum(clock / rng.uniform(0.008, 0.06), (length - clock) / rng.uniform(0.02, 0.1)), 0, 1
        )
        vowel = (gains.astype(np.float32) * np.sin(partials * phase)).sum(0) * envelope
        add_at(mix, time, (vowel * np.exp(rng.normal(0, 0.4) + wander(rng, clock, 0.06, 0.3))).astype(np.float32))
        if rng.random() < 0.5:
            add_at(mix, time - rng.uniform(0, 0.06), rng.uniform(0, 1) * burst(rng, rng.uniform(0.003, 0.03), 5000))
        time += length + rng.choice([-0.02, 0.02, 0.08, 0.4])
    return mix


def hum(rng: Rng) -> Sound:
    """Mains hum or buzz, which may be switched on partway."""
    period = seconds(RATE)
    hz, slope, spread = int(rng.choice([50, 60, 50, 60, 100, 120])), rng.uniform(0.3, 2), rng.choice([0, 0.8])
    partials = np.arange(1, rng.choice([2, 4, 6, 12, 40]), rng.choice([1, 1, 2]))[:, None]
    gains = partials**-slope * np.exp(rng.normal(0, spread, partials.shape))
    phases = rng.uniform(0, 2 * np.pi, partials.shape) * (rng.random() < 0.5)
    sound = np.tile((gains * np.sin(2 * np.pi * hz * partials * period + phases)).sum(0), TAKE_SECONDS)
    sound[: int(rng.choice([0, 0, rng.uniform(0, 3)]) * RATE)] = 0
    return np.asarray(sound, np.float32)


def alarm(rng: Rng) -> Sound:
    """Electronic beeps in groups, or a bell that a clapper rattles."""
    mix, time, hz = silence(), rng.uniform(0, 1), log_uniform(rng, 400, 4200)
    if rng.random() < 0.6:
        clock, partials = seconds(int(log_uniform(rng, 0.04, 0.6) * RATE)), np.arange(1, 7800 / hz)[:, None]
        sound = (rng.lognormal(0, 1, partials.shape) / partials**2 * np.sin(2 * np.pi * hz * partials * clock)).sum(0)
        sound *= np.minimum(1, np.minimum(clock, clock[::-1]) / log_uniform(rng, 0.0005, 0.01))
        step, count = len(sound) / RATE * rng.uniform(1.2, 2.5), rng.integers(1, 6)
    else:
        sound = struck_object(rng, max(hz, 900), rng.uniform(0.05, 0.5))
        step, count = rng.uniform(0.025, 0.07), rng.integers(15, 80)
    while time < TAKE_SECONDS:
        for beep in range(count):
            add_at(mix, time + beep * step, sound.astype(np.float32))
        time += count * step + rng.uniform(0.1, 1)
    return mix


def struck_object(rng: Rng, hz: float, decay_seconds: float) -> Sound:
    """Its modes are many, and no multiples of one another."""
    clock, modes = seconds(int(5 * decay_seconds * RATE)), hz * np.cumprod(rng.uniform(1.08, 1.7, (8, 1)), 0) / 1.4
    gains, decays = rng.lognormal(0, 0.7, modes.shape) * (modes < 7800), rng.lognormal(0, 0.4, modes.shape)
    sound = (gains * np.exp(-clock / (decay_seconds * decays)) * np.sin(2 * np.pi * modes * clock)).sum(0)
    sound = sound.astype(np.float32)
    add_at(sound, 0, rng.uniform(0, 4) * burst(rng, log_uniform(rng, 0.001, 0.015), 4 * hz))
    return sound


def clatter(rng: Rng) -> Sound:
    """Doors, steps, keys and crockery."""
    mix, time, hz, pause = silence(), rng.uniform(0, 0.5), log_uniform(rng, 70, 2500), log_uniform(rng, 0.1, 0.8)
    things = [struck_object(rng, hz * rng.lognormal(0, 0.3), log_uniform(rng, 0.005, 0.07)) for _ in range(4)]
    while time < TAKE_SECONDS:
        add_at(mix, time, things[rng.integers(4)] * np.float32(rng.lognormal(0, 0.5)))
        time += 0.05 + rng.exponential(pause)
    return mix


def creaks(rng: Rng) -> Sound:
    """A hinge or a floor that sticks and slips, ever faster or slower."""
    mix, time = silence(), rng.uniform(0, 0.5)
    while time < TAKE_SECONDS:
        clock = seconds(int(rng.uniform(0.15, 1.5) * RATE))
        octaves = wander(rng, clock, rng.uniform(0.1, 0.5), rng.uniform(0.05, 0.6)) + wander(rng, clock, 0.01, 0.02)
        slips = np.diff(np.floor(np.cumsum(log_uniform(rng, 25, 900) * 2**octaves / RATE)), prepend=0)
        body = struck_object(rng, log_uniform(rng, 200, 1500), log_uniform(rng, 0.002, 0.015))
        sound = scipy.signal.fftconvolve(slips * np.exp(wander(rng, clock, 0.1, 0.6)), body).astype(np.float32)
        add_at(mix, time, sound / rms(sound))
        time += clock[-1] + rng.exponential(0.5)
    return mix


def claps(rng: Rng) -> Sound:
    mix, time = np.zeros(TAKE_SAMPLES, np.float32), rng.uniform(0, 0.5)
    decay, hz = np.exp(rng.uniform(-6, -2.8)), np.exp(rng.uniform(np.log(200), np.log(12_000)))
    while time < TAKE_SECONDS:
        clap = burst(rng, decay * rng.uniform(0.7, 1.4), hz)
        add_at(mix, time, rng.uniform(0.3, 1) * (clap - low_passed(clap, hz / rng.uniform(1, 40))))
        time += rng.uniform(0.1, 0.9)
    return mix
