"""The way from the piano to the file: a room, a microphone and a recorder."""

import numpy as np
import scipy.fft
from audio import RATE, TAKE_SAMPLES, Rng, Sound, decibels, low_passed, rms, seconds, shifted

FFT = 3 << 17
HZ = np.maximum(np.fft.rfftfreq(FFT, 1 / RATE), 20).astype(np.float32)
OCTAVES = np.log2(HZ / 20)


def random_colour(rng: Rng, spread_db: float, slope_db: float) -> Sound:
    """Gains for each bin: an uneven response that changes by `slope_db` in each octave."""
    knots = rng.normal(0, spread_db, 10) + slope_db * (np.arange(10) - 4)
    return np.interp(OCTAVES, np.arange(10), 10 ** (knots / 20)).astype(np.float32)


def filtered(sound: Sound, response: np.ndarray) -> Sound:
    return np.asarray(scipy.fft.irfft(scipy.fft.rfft(sound, FFT) * response)[:TAKE_SAMPLES], np.float32)


def background(rng: Rng) -> Sound:
    """Steady noise, from white to brown, with an RMS of 1."""
    colour = random_colour(rng, rng.uniform(0, 5), rng.uniform(-6, 0.5))
    noise = filtered(rng.standard_normal(TAKE_SAMPLES, np.float32), colour)
    return noise / rms(noise)


def reverberation(rng: Rng, measured: list[Sound], wet_db: tuple[float, float]) -> Sound:
    if rng.random() < 0.55:
        response = measured[rng.integers(len(measured))]
        response = response[np.argmax(np.abs(response) > 0.25 * np.abs(response).max()) :][: 3 * RATE]
        # Another size of room, with other modes.
        response = shifted(np.pad(response, (0, RATE // 20)), rng.uniform(-6, 4))
        if wet_db[1] > 0 and rng.random() < 0.4:
            return response / float(np.linalg.norm(response))
    else:
        decay_seconds = float(np.exp(rng.uniform(np.log(0.2), np.log(2.2))))
        time = seconds(int(decay_seconds * RATE))
        noise = rng.standard_normal(len(time), np.float32)
        dark = low_passed(noise, rng.uniform(600, 4000))
        response = (dark + (noise - dark) * np.exp(-5 * time / decay_seconds)) * np.exp(-6.9 * time / decay_seconds)
    response[: int(rng.uniform(0.002, 0.02) * RATE)] = 0
    response *= decibels(rng.uniform(*wet_db)) / float(np.linalg.norm(response))
    response[0] = 1
    response[rng.integers(10, 300, 4)] += rng.normal(0, 0.25, 4)
    return response


def random_room(
    rng: Rng, measured: list[Sound], dry_share: float = 0.1, wet_db: tuple[float, float] = (-18, 8)
) -> np.ndarray:
    """The frequency response of a room and a microphone. `wet_db` is the reverberation over the direct sound."""
    response = random_colour(rng, rng.uniform(1, 4.5), rng.normal(0, 1.2))
    response /= np.sqrt(1 + (float(np.exp(rng.uniform(np.log(20), np.log(200)))) / HZ) ** 4)
    if rng.random() < 0.08:
        response /= np.sqrt(1 + (HZ / rng.uniform(3400, 6000)) ** 60)
    # Minimum phase, as real microphones have: a symmetric filter would sound before each note.
    cepstrum = scipy.fft.irfft(np.log(response[::48] + 1e-5))
    cepstrum[1 : len(cepstrum) // 2] *= 2
    cepstrum[len(cepstrum) // 2 + 1 :] = 0
    microphone = scipy.fft.rfft(scipy.fft.irfft(np.exp(scipy.fft.rfft(cepstrum))), FFT)
    room = 1 if rng.random() < dry_share else scipy.fft.rfft(reverberation(rng, measured, wet_db), FFT)
    return np.asarray(microphone * room, np.complex64)
