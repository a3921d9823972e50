"""What a loudspeaker plays when Tasto drives a synth, and when that drowns the piano's own strings."""

import numba
import numpy as np
import pretty_midi
import scipy.signal
from audio import RATE, TAKE_SECONDS, Rng, Sound, Table, fitted, hz_of, log_uniform, silence, soundfont_sound
from performances import END, ONSET, PITCH, VELOCITY

# General MIDI programs: organs, strings, choirs, winds, leads and pads; then keys, mallets, guitars and basses.
SUSTAINED = [*range(16, 24), *range(40, 45), *[48, 49, 50, 51, 52, 53, 54] * 2, *range(56, 96)]
DECAYING = [0, 2, *[4, 5] * 4, *range(6, 16), *range(24, 40), 45, 46, *range(96, 109)]
WAVE = 1024
# A string this far under the synth can no longer be heard.
DROWNED_DB = -10
# Notes that hang over by more than this are those of a loop that feeds itself.
LOOP_SECONDS = 0.4


def echoed(rng: Rng, notes: Table, overhang_seconds: float) -> Table:
    """What the synth is sent: late, with mistakes, and held for longer, since a loop holds its own notes."""
    sent = notes[rng.random(len(notes)) < 0.95]
    wrong = sent[rng.random(len(sent)) < rng.uniform(0, 0.1)]
    wrong[:, PITCH] += rng.choice([0, 0, 12, 12, 19, -12], len(wrong))
    wrong[:, ONSET] += rng.uniform(0.05, 0.2, len(wrong))
    sent = np.r_[sent, wrong]
    sent[:, ONSET] += rng.uniform(0.03, 0.11) + rng.exponential(rng.choice([0.001, 0.012]), len(sent))
    sent[:, END] += 0.06 + rng.lognormal(np.log(overhang_seconds), 1, len(sent)).clip(max=5)
    # What it still holds when the piano stops, it may hold for ever.
    gaps = np.sort(notes[:, ONSET])[1:], np.maximum.accumulate(notes[np.argsort(notes[:, ONSET]), END])[:-1]
    for resume, stop in zip(*gaps, strict=True):
        if resume > stop + 0.8 and overhang_seconds > LOOP_SECONDS:
            is_caught = (sent[:, ONSET] < stop + 0.1) & (sent[:, END] > stop - 0.5) & (rng.random(len(sent)) < 0.8)
            sent[is_caught, END] = np.maximum(sent[is_caught, END], resume)
    sent[:, END] = np.maximum(sent[:, END], sent[:, ONSET] + 0.05)
    sent[:, PITCH] += rng.choice([0, 12, -12, 7, 24], p=[0.66, 0.15, 0.15, 0.02, 0.02])
    sent[:, VELOCITY] = (sent[:, VELOCITY] * rng.lognormal(0.1, 0.12, len(sent))).clip(20, 127)
    sent = sent[np.argsort(-sent[:, ONSET])]
    following: dict[float, float] = {}
    for note in sent:
        note[END] = min(note[END], following.get(note[PITCH], TAKE_SECONDS + 1) - 0.003)
        following[note[PITCH]] = note[ONSET]
    return sent[(sent[:, END] > sent[:, ONSET] + 0.005) & (sent[:, PITCH] >= 0) & (sent[:, PITCH] <= 120)]


def synth(rng: Rng, notes: Table, is_sustained: bool) -> Sound:
    if rng.random() < 0.5:
        return wavetable_synth(rng, notes, is_sustained)
    track = pretty_midi.Instrument(int(rng.choice(SUSTAINED if is_sustained else DECAYING)))
    track.notes = [pretty_midi.Note(int(n[VELOCITY]), int(n[PITCH]), n[ONSET], n[END]) for n in notes]
    return fitted(soundfont_sound(track, RATE, chorus=rng.random() < 0.3))


def wavetable_synth(rng: Rng, notes: Table, is_sustained: bool) -> Sound:
    """A bright wave that fades into a dull one, on a few oscillators that are slightly apart."""
    partials = np.arange(1, 65)
    drawbars = np.isin(partials, [1, 2, 3, 4, 6, 8]) * rng.random(64) * partials
    shape = [
        partials**0,
        partials % 2,
        np.abs(np.sin(partials * rng.uniform(0.2, 1.5))),
        drawbars,
        rng.lognormal(0, 1, 64),
    ]
    bright = shape[rng.integers(len(shape))] * partials ** -rng.uniform(0.7, 2.2)
    bright = bright * np.exp(2j * np.pi * rng.random(64))
    dull = bright / (1 + (partials / log_uniform(rng, 1.5, 40)) ** 2)
    attack, release, dulling = log_uniform(rng, 0.001, 0.25), log_uniform(rng, 0.01, 0.35), log_uniform(rng, 0.05, 2)
    sustain, decay = (rng.uniform(0.4, 1), 0.2) if is_sustained else (0.0, log_uniform(rng, 0.15, 2))
    detunes = rng.normal(0, rng.uniform(0.01, 0.1), rng.integers(1, 4))
    # A bare oscillator, which nothing but its steadiness tells from a string's tail.
    if is_sustained and rng.random() < 0.4:
        dull, sustain, detunes = bright, 1.0, np.zeros(1)
    vibrato, touch = rng.choice([0, 0, 0.003, 0.008]), rng.choice([0, 1, 2])
    mix = silence()
    for onset, pitch, velocity, end in notes[:, [ONSET, PITCH, VELOCITY, END]]:
        audible = partials * hz_of(pitch) < 0.47 * RATE
        waves = np.fft.irfft(np.pad(np.array([bright, dull]) * audible, ((0, 0), (1, 0))), WAVE)
        waves *= (velocity / 80) ** touch
        for detune in detunes:
            envelope = np.array([attack, decay, dulling, release, end - onset]) * RATE
            phase = rng.random() * (len(detunes) > 1)
            oscillate(mix[int(onset * RATE) :], waves, hz_of(pitch + detune) / RATE, phase, vibrato, sustain, envelope)
    return mix


@numba.njit(fastmath=True)
def oscillate(
    mix: Sound, waves: Table, cycles: float, phase: float, vibrato: float, sustain: float, envelope: Table
) -> None:
    attack, decay, dulling, release, held = envelope
    level, brightness, fade, step = 1.0, 1.0, 1.0, cycles
    for at in range(min(len(mix), int(held + 6 * release))):
        if at % 64 == 0:
            step = cycles * (1 + vibrato * np.sin(2 * np.pi * 5.5 * at / RATE))
        phase += step
        level += (sustain - level) / decay
        brightness -= brightness / dulling
        fade -= (at > held) * fade / release
        place, share = int(phase * WAVE), phase * WAVE - int(phase * WAVE)
        here, there = place % WAVE, (place + 1) % WAVE
        bright = waves[0, here] + share * (waves[0, there] - waves[0, here])
        dull = waves[1, here] + share * (waves[1, there] - waves[1, here])
        mix[at] += (dull + brightness * (bright - dull)) * level * fade * min(1.0, at / attack)


def until_drowned(notes: Table, piano: Sound, loudspeaker: Sound) -> Table:
    """A note that nobody can hear must end, or the synth would hold it for ever."""
    size, hop = 2048, 800
    strings, others = (np.abs(scipy.signal.stft(s, nperseg=size, noverlap=size - hop)[2]) for s in (piano, loudspeaker))
    notes = notes.copy()
    for note in notes:
        bins = np.round(hz_of(note[PITCH]) * np.arange(1, 7) * size / RATE).astype(int)
        first, last = int((note[ONSET] + 0.4) * RATE / hop), int(note[END] * RATE / hop)
        own, other = (part[bins[bins < size // 2], first:last].sum(0) for part in (strings, others))
        under = own < other * 10 ** (DROWNED_DB / 20)
        if len(lasting := np.flatnonzero(under[:-3] & under[1:-2] & under[2:-1] & under[3:])):
            note[END] = (first + lasting[0] + 2) * hop / RATE
    return notes
