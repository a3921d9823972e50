"""Small signal helpers. All training audio is mono float32 at the engine's own rate."""

import subprocess
import tempfile
from collections.abc import Iterable
from itertools import product
from pathlib import Path

import numba
import numpy as np
import pretty_midi
import scipy.signal
import soundfile
import soxr
from numpy.typing import NDArray

RATE = 16_000
TAKE_SECONDS = 20
TAKE_SAMPLES = TAKE_SECONDS * RATE
SOUNDFONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")

Sound = NDArray[np.float32]
Table = NDArray[np.float64]
Rng = np.random.Generator
Samples = dict[int, list[Sound]]
"""Each sampled pitch's layers, softest first."""

# A Lanczos kernel, for each of so many places between two samples.
TAPS, PHASES = 16, 512
DISTANCES = np.arange(1 - TAPS // 2, TAPS // 2 + 1) - np.arange(PHASES + 1)[:, None] / PHASES
SINC = (np.sinc(DISTANCES) * np.sinc(2 * DISTANCES / TAPS)).astype(np.float32)


def write_atomically(path: Path, content: bytes) -> None:
    path.with_suffix(".part").write_bytes(content)
    path.with_suffix(".part").replace(path)


def load(path: Path) -> Sound:
    if path.suffix == ".opus":
        # libsndfile refuses some Opus files.
        command = ["ffmpeg", "-v", "error", "-i", str(path), "-ac", "1", "-ar", str(RATE), "-f", "f32le", "-"]
        return np.frombuffer(subprocess.check_output(command), "<f4").copy()
    sound, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return np.asarray(soxr.resample(sound.mean(1), rate, RATE), np.float32)


def silence() -> Sound:
    return np.zeros(TAKE_SAMPLES, np.float32)


def fitted(sound: Sound) -> Sound:
    """Cut or padded to the length of a take."""
    return np.pad(sound[:TAKE_SAMPLES], (0, max(0, TAKE_SAMPLES - len(sound)))).astype(np.float32)


def log_uniform(rng: Rng, least: float, most: float) -> float:
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))


def hz_of(pitch: float) -> float:
    return float(440 * 2 ** ((pitch - 69) / 12))


def shifted(sound: Sound, semitones: float) -> Sound:
    return np.asarray(soxr.resample(sound, 2 ** (semitones / 12), 1.0, quality="MQ"), np.float32)


def decibels(value: float) -> float:
    return float(10 ** (value / 20))


def rms(sound: Sound) -> float:
    return float(np.sqrt(np.dot(sound, sound) / len(sound))) + 1e-12


def seconds(samples: int) -> Sound:
    return np.arange(samples, dtype=np.float32) / np.float32(RATE)


def wander(rng: Rng, clock: Sound, step_seconds: float, spread: float) -> np.ndarray:
    """A random curve that takes a new direction at each step."""
    knots = np.arange(0, clock.max() + 2 * step_seconds, step_seconds)
    return np.asarray(np.interp(clock, knots, rng.normal(0, spread, len(knots))))


def low_passed(sound: Sound, hz: float) -> Sound:
    pole = np.exp(-2 * np.pi * hz / RATE)
    # The offset keeps a decay out of the denormal numbers, which are slow.
    return np.asarray(scipy.signal.lfilter([1 - pole], [1, -pole], sound + 1e-15), np.float32)


def burst(rng: Rng, decay_seconds: float, hz: float) -> Sound:
    """Decaying noise below `hz`, peaking at 1."""
    noise = low_passed(low_passed(rng.standard_normal(int(6 * decay_seconds * RATE) + 8, np.float32), hz), hz)
    noise *= np.exp(-seconds(len(noise)) / decay_seconds)
    return noise / float(np.abs(noise).max())


def add_at(mix: Sound, time: float, sound: Sound) -> None:
    if time >= 0:
        room = mix[round(time * RATE) :][: len(sound)]
        room += sound[: len(room)]


def soundfont_sound(track: pretty_midi.Instrument, rate: int, chorus: bool = False, reverb: bool = False) -> Sound:
    midi = pretty_midi.PrettyMIDI(resolution=960)
    midi.instruments.append(track)
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "notes.mid"), Path(folder, "notes.wav")
        midi.write(str(source))
        options = ["-niq", f"-R{reverb:d}", f"-C{chorus:d}", f"-r{rate}", "-Ofloat", "-osynth.dynamic-sample-loading=1"]
        command = ["fluidsynth", *options, "-F", str(target), str(SOUNDFONT), str(source)]
        subprocess.run(command, check=True, capture_output=True)
        return load(target)


def soundfont_samples(
    program: int, pitches: Iterable[int], velocities: list[int], length: int, drums: bool = False
) -> Samples:
    """So many seconds of each note of a General MIDI instrument, dry, and cut to its attack. Some have no sound."""
    strokes, slot = list(product(pitches, velocities)), length + 2
    track = pretty_midi.Instrument(program, is_drum=drums)
    for index, (pitch, velocity) in enumerate(strokes):
        track.notes.append(pretty_midi.Note(velocity, pitch, index * slot + 0.1, index * slot + length + 0.2))
    whole = soundfont_sound(track, 2 * RATE)
    samples: Samples = {}
    for index, (pitch, _) in enumerate(strokes):
        part = whole[int((index * slot + 0.09) * RATE) :][: slot * RATE - RATE // 10]
        if (peak := np.abs(part).max()) > 1e-4:
            start = max(0, int(np.argmax(np.abs(part) > 0.05 * peak)) - 16)
            samples.setdefault(pitch, []).append(part[start:][: length * RATE].copy())
    return samples


def read_samples(folder: Path) -> Samples:
    samples: Samples = {}
    for path in sorted(folder.glob("*.ogg")):
        samples.setdefault(int(path.name[:3]), []).append(load(path))
    return samples


@numba.njit(fastmath=True, cache=True)
def read_at(sound: Sound, places: np.ndarray) -> Sound:
    """The sound between its samples, and silence beyond its ends."""
    read = np.zeros(len(places), np.float32)
    for index, place in enumerate(places):
        first = int(place) - TAPS // 2 + 1
        if first >= 0 and first + TAPS <= len(sound):
            weights = SINC[int((place - int(place)) * PHASES + 0.5)]
            for tap in range(TAPS):
                read[index] += weights[tap] * sound[first + tap]
    return read
