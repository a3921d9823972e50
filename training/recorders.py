"""What phones, call software and old machines do to a sound, and what a knock does to a microphone."""

import subprocess
import tempfile
from pathlib import Path

import numba
import numpy as np
import scipy.signal
import soundfile
from audio import (
    RATE,
    TAKE_SECONDS,
    Rng,
    Sound,
    add_at,
    burst,
    decibels,
    fitted,
    log_uniform,
    read_at,
    rms,
    seconds,
    wander,
)
from rooms import background

CODECS = [("aac", "m4a"), ("aac", "m4a"), ("libmp3lame", "mp3")]


def passed(sound: Sound, hz: float, kind: str, order: int) -> Sound:
    sections = scipy.signal.butter(order, hz, kind, fs=RATE, output="sos")
    return np.asarray(scipy.signal.sosfilt(sections, sound + 1e-12), np.float32)


def noisy(rng: Rng, sound: Sound, least_db: float, most_db: float) -> Sound:
    return sound + background(rng) * (rms(sound) * decibels(rng.uniform(least_db, most_db)))


@numba.njit(fastmath=True)
def envelope_of(sound: Sound, attack: float, release: float) -> Sound:
    envelope, power = np.empty_like(sound), 1e-9
    for at, sample in enumerate(sound):
        power += (sample * sample + 1e-12 - power) / (attack if sample * sample > power else release)
        envelope[at] = np.sqrt(power)
    return envelope


def levelled(rng: Rng, sound: Sound) -> Sound:
    """Automatic gain, which ducks at each stroke and swells between them."""
    envelope = envelope_of(sound, log_uniform(rng, 0.001, 0.02) * RATE, log_uniform(rng, 0.05, 0.6) * RATE)
    over = np.maximum(envelope / (rms(sound) * decibels(rng.uniform(-22, 0))), 1)
    return np.asarray(sound * over ** (1 / rng.uniform(2, 10) - 1), np.float32)


def encoded(rng: Rng, sound: Sound) -> Sound:
    codec, suffix = CODECS[rng.integers(len(CODECS))]
    with tempfile.TemporaryDirectory() as folder:
        source, packed = Path(folder, "sound.wav"), Path(folder, f"sound.{suffix}")
        soundfile.write(source, 0.8 * sound / np.abs(sound).max(), RATE, "FLOAT")
        bits = f"{rng.choice([24, 32, 48, 64])}k"
        options = ["-c:a", codec, "-b:a", bits, *["-aac_coder", "fast"] * (codec == "aac")]
        subprocess.run(["ffmpeg", "-v", "error", "-i", source, *options, packed], check=True)
        decoded = subprocess.check_output(["ffmpeg", "-v", "error", "-i", packed, "-f", "f32le", "-"])
    return fitted(np.frombuffer(decoded, "<f4"))


def phone(rng: Rng, sound: Sound) -> Sound:
    sound = noisy(rng, passed(sound, log_uniform(rng, 100, 350), "highpass", int(rng.integers(2, 4))), -40, -18)
    sound = levelled(rng, sound) if rng.random() < 0.85 else sound
    return encoded(rng, sound) if rng.random() < 0.5 else sound


def small_speakers(rng: Rng, sound: Sound) -> Sound:
    """A digital piano's own: they lack the bass, ring at a few pitches, and distort a little."""
    sound = passed(sound, log_uniform(rng, 70, 220), "highpass", int(rng.integers(2, 5)))
    for _ in range(rng.integers(3, 8)):
        peak = scipy.signal.iirpeak(log_uniform(rng, 120, 4500), log_uniform(rng, 1.5, 12), RATE)
        sound = sound + (decibels(rng.uniform(-12, 12)) - 1) * scipy.signal.lfilter(*peak, sound + 1e-12)
    ceiling = rng.uniform(0.8, 4) * np.abs(sound).max() + 1e-9
    return np.asarray(ceiling * np.tanh(sound / ceiling), np.float32)


def suppressed(rng: Rng, sound: Sound) -> Sound:
    """A noise suppressor for speech: whatever lasts is taken for noise, and turned down."""
    size = int(rng.choice([256, 320, 512]))
    bins = scipy.signal.stft(noisy(rng, sound, -45, -22), nperseg=size)[2]
    power, step_seconds = np.abs(bins.T) ** 2 + 1e-16, size / 2 / RATE
    rise, fall = 10 ** (log_uniform(rng, 6, 50) * step_seconds / 10), rng.uniform(0.05, 0.4)
    noise = power.copy()
    for frame in range(1, len(noise)):
        before = noise[frame - 1]
        noise[frame] = np.minimum(before * rise, np.maximum(power[frame], before + fall * (power[frame] - before)))
    gains = (1 - rng.uniform(1, 2.5) * noise / power).clip(0) ** rng.choice([0.5, 1])
    return fitted(scipy.signal.istft(bins * gains.T.clip(decibels(rng.uniform(-28, -10))), nperseg=size)[1])


def worn(rng: Rng, sound: Sound) -> Sound:
    """A tape or a record: it wavers, hisses, and lacks both ends."""
    clock = seconds(len(sound)).astype(float)
    turning = np.sin(2 * np.pi * rng.uniform(0.5, 3) * clock + wander(rng, clock, 1, 0.5))
    sound = read_at(sound, np.arange(len(sound)) + np.cumsum(rng.uniform(0.0005, 0.005) * turning))
    sound = passed(passed(sound, rng.uniform(60, 250), "highpass", 2), rng.uniform(2500, 6000), "lowpass", 2)
    return noisy(rng, sound, -35, -14)


def knocked(rng: Rng, sound: Sound) -> Sound:
    sound, peak = sound.copy(), float(np.abs(sound).max())
    for time in rng.uniform(0, TAKE_SECONDS, rng.integers(1, 6)):
        knock = burst(rng, log_uniform(rng, 0.01, 0.09), log_uniform(rng, 80, 1500))
        add_at(sound, time, knock * (peak * decibels(rng.uniform(0, 34))))
    return sound


def clipped(rng: Rng, sound: Sound) -> Sound:
    ceiling = rng.uniform(0.25, 0.8) * float(np.abs(sound).max())
    return sound.clip(-ceiling, ceiling)
