"""Instruments that are new each time, since one soundfont is too little to learn from."""

import numba
import numpy as np
import pretty_midi
from audio import (
    RATE,
    TAKE_SAMPLES,
    Rng,
    Sound,
    Table,
    add_at,
    burst,
    fitted,
    hz_of,
    log_uniform,
    rms,
    seconds,
    silence,
    soundfont_sound,
    wander,
)
from rooms import background

# General MIDI's: those that hold a note, and those that are plucked or struck.
SUSTAINED = [
    *[40, 41, 42, 56, 57, 60, 64, 65, 66, 67, 68, 69, 70, 71, 73] * 3,
    16,
    19,
    20,
    21,
    22,
    43,
    48,
    52,
    53,
    58,
    59,
    72,
    74,
    75,
    79,
    110,
]
PLUCKED = [*[24, 25, 26, 27] * 5, 0, 1, 4, 5, 6, 11, 12, 15, 28, 32, 33, 45, 46, 105, 107]
BLOCK, PARTIALS = 80, np.arange(1, 41)
CLOCK = seconds(TAKE_SAMPLES + BLOCK)[::BLOCK]


def sampled(rng: Rng, notes: Table, programs: list[int]) -> Sound:
    track, vibrato = pretty_midi.Instrument(int(rng.choice(programs))), rng.random() < 0.3 and programs is SUSTAINED
    track.notes = [
        pretty_midi.Note(int(np.clip(velocity, 20, 127)), int(pitch), onset, end)
        for onset, end, pitch, velocity in notes
    ]
    clock = CLOCK[::4]
    cents = (
        rng.normal(0, 8)
        + wander(rng, clock, 0.5, 6)
        + vibrato * rng.uniform(8, 30) * np.sin(rng.uniform(28, 42) * clock)
    )
    track.pitch_bends = [pretty_midi.PitchBend(int(41 * bend), time) for bend, time in zip(cents, clock, strict=True)]
    return fitted(soundfont_sound(track, RATE))


def body(rng: Rng, hz: np.ndarray) -> np.ndarray:
    """The gain at these frequencies: broad formants, narrow resonances, and little bass from a small instrument."""
    octaves = np.log2(hz / 20)
    decibels = wander(rng, octaves, rng.uniform(0.5, 1), rng.uniform(2, 7)) + wander(
        rng, octaves, 0.07, rng.uniform(0, 5)
    )
    low, high = log_uniform(rng, 50, 550), log_uniform(rng, 900, 7000)
    return np.asarray(
        10 ** (decibels / 20) / np.sqrt((1 + (low / hz) ** 3) * (1 + (hz / high) ** 4)) * (hz < 0.47 * RATE)
    )


def blown_or_bowed(rng: Rng, notes: Table) -> Sound:
    """One unbroken tone, which slides and dips from note to note."""
    latest = (np.searchsorted(notes[:, 0], CLOCK + 0.01) - 1).clip(0)
    onset, end, pitch, velocity = notes[latest].T
    age, count, is_joined = CLOCK - onset, len(notes), np.r_[False, notes[1:, 0] - notes[:-1, 1] < 0.03]
    is_repeated = np.diff(notes[:, 2], prepend=0) == 0

    def each(values: np.ndarray) -> np.ndarray:
        return np.asarray(values[latest])

    slide = np.where(
        is_joined, -np.diff(notes[:, 2], prepend=0) * (rng.random(count) < rng.random()), rng.normal(-0.15, 0.3, count)
    )
    vibrato = rng.choice([0, 0.05, 0.15, 0.3]) * each(rng.uniform(0.4, 1.3, count)) * (age / 0.25).clip(0, 1)
    pitch = pitch + each(rng.normal(rng.normal(0, 0.08), 0.08, count)) + wander(rng, CLOCK, 0.12, 0.035)
    pitch += each(slide) * np.exp(-(age + 0.01).clip(0) / rng.uniform(0.005, 0.025))
    pitch += vibrato * np.sin(rng.uniform(30, 42) * CLOCK + wander(rng, CLOCK, 0.5, 1))

    dip = np.where(
        is_joined & ~is_repeated, rng.uniform(0, 0.8, count), np.where(is_joined, rng.uniform(0, 0.3, count), 0)
    )
    rise = (age + 0.01).clip(0) / each(log_uniform(rng, 0.012, 0.07) * rng.lognormal(0, 0.4, count))
    fall = np.where(CLOCK > end, np.exp(-(CLOCK - end).clip(0) / log_uniform(rng, 0.015, 0.06)), 1)
    ahead = each(np.r_[np.where(is_joined, dip, 0.7)[1:], 0.7])
    level = (1 - (1 - each(dip)) * np.exp(-rise)) * (1 - (1 - ahead) * np.exp(-(end - CLOCK).clip(0) / 0.025)) * fall
    level *= (velocity / 80) ** 2 * np.exp(wander(rng, CLOCK, 0.35, rng.uniform(0.1, 0.35)))

    shape = PARTIALS ** -rng.uniform(0.1, 1.4) * np.where(
        PARTIALS % 2, 1, rng.choice([1, 1, 1, 0.4, 0.08]) ** (2 / PARTIALS**0.5)
    )
    gains = (
        shape
        * body(rng, hz_of(0) * 2 ** (pitch[:, None] / 12) * PARTIALS)
        * each(rng.lognormal(0, 0.35, (count, len(PARTIALS))))
    )
    gains *= level[:, None].clip(1e-3, 1.5) ** (rng.uniform(0, 0.4) * np.log(PARTIALS))
    gains *= level[:, None] / np.linalg.norm(gains, axis=1, keepdims=True).clip(1e-9)
    tone = harmonics(hz_of(0) * 2 ** (pitch / 12) / RATE, gains.astype(np.float32))
    breath = level * log_uniform(rng, 0.003, 0.06) * (1 + rng.uniform(0, 4) * np.exp(-rise))
    return np.asarray(tone + background(rng) * np.repeat(breath, BLOCK)[:TAKE_SAMPLES], np.float32)


@numba.njit(fastmath=True)
def harmonics(cycles: Table, gains: Sound) -> Sound:
    """From the cycles in a sample, and the partials' gains, at the start of each block."""
    tone, phase = np.zeros(TAKE_SAMPLES, np.float32), 0.0
    for at in range(TAKE_SAMPLES):
        block, share = at // BLOCK, at % BLOCK / BLOCK
        phase += 2 * np.pi * (cycles[block] + share * (cycles[block + 1] - cycles[block]))
        now, before, turn = np.sin(phase), 0.0, 2 * np.cos(phase)
        for partial in range(gains.shape[1]):
            tone[at] += now * (gains[block, partial] + share * (gains[block + 1, partial] - gains[block, partial]))
            now, before = turn * now - before, now
    return tone


def plucked(rng: Rng, notes: Table) -> Sound:
    mix, stiffness, place = silence(), log_uniform(rng, 1e-5, 2e-4), rng.uniform(0.08, 0.3)
    ringing, dulling, slope, click = (
        log_uniform(rng, 0.5, 2.5),
        log_uniform(rng, 2e-4, 3e-3),
        rng.uniform(0.6, 1.8),
        log_uniform(rng, 0.01, 0.3),
    )
    tuning = rng.normal(rng.normal(0, 0.07), 0.06, 128)
    hz = (
        np.array([hz_of(pitch + tuning[int(pitch)]) for pitch in notes[:, 2]])[:, None]
        * PARTIALS
        * np.sqrt(1 + stiffness * PARTIALS**2)
    )
    for (onset, end, _, velocity), partials, gains in zip(notes, hz, body(rng, 1.5 * hz), strict=True):
        gains = (
            gains
            * np.sin(np.pi * PARTIALS * place * rng.lognormal(0, 0.15))
            * PARTIALS**-slope
            * rng.lognormal(0, 0.3, len(PARTIALS))
        )
        gains *= (velocity / 80) ** 2 / max(np.linalg.norm(gains), 1e-9)
        decays = (1 / ringing + dulling * partials) * rng.lognormal(0, 0.35, len(PARTIALS))
        ring(
            mix[int(onset * RATE) :],
            partials / RATE,
            gains,
            decays / RATE,
            int((end - onset) * RATE),
            rng.uniform(25, 90) / RATE,
        )
        add_at(
            mix,
            onset - 0.003,
            burst(rng, rng.uniform(0.003, 0.03), log_uniform(rng, 200, 5000)) * click * (velocity / 80) ** 2,
        )
    return mix


@numba.njit(fastmath=True)
def ring(mix: Sound, cycles: Table, gains: Table, decays: Table, held: int, damping: float) -> None:
    for partial in np.flatnonzero(np.abs(gains) > 1e-3):
        wave, turn = complex(gains[partial]), np.exp(2j * np.pi * cycles[partial] - decays[partial])
        for at in range(min(len(mix), held + int(6 / damping))):
            turn *= np.exp(-damping) if at == held else 1
            wave *= turn
            mix[at] += wave.imag


def ensemble(rng: Rng, parts: list[tuple[Table, bool]]) -> Sound:
    """Each part comes with whether it is plucked."""
    mix, sampled_share = silence(), rng.choice([0.15, 0.85])
    for notes, is_plucked in parts:
        if rng.random() < sampled_share:
            sound = sampled(rng, notes, PLUCKED if is_plucked else SUSTAINED)
        else:
            sound = (plucked if is_plucked else blown_or_bowed)(rng, notes)
        mix += sound / rms(sound) * rng.lognormal(0, 0.35)
    return mix
