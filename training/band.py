"""Strings, winds, guitars, basses and drums that play along with the piano, and must give no notes."""

from dataclasses import dataclass
from pathlib import Path

import accompaniment
import numpy as np
import scipy.fft
from audio import (
    RATE,
    Rng,
    Samples,
    Sound,
    Table,
    add_at,
    decibels,
    hz_of,
    load,
    log_uniform,
    low_passed,
    read_at,
    read_samples,
    rms,
    seconds,
    shifted,
    silence,
    soundfont_samples,
    wander,
)
from instruments.players import blown_or_bowed, body
from voices import one_after_another

# For each family: the recorded instruments, and General MIDI programs with their lowest and highest pitch. The
# programs of `cargo xtask troubles`' band are left out.
SUSTAINED = ["alto-sax", "cello", "clarinet", "flute", "tenor-sax", "trumpet", "violin"]
SUSTAINED_PROGRAMS = {
    40: (55, 95),
    41: (48, 84),
    42: (36, 76),
    43: (28, 56),
    56: (54, 86),
    57: (40, 72),
    58: (29, 57),
    60: (41, 77),
    65: (49, 81),
    66: (44, 76),
    67: (37, 69),
    68: (58, 90),
    70: (34, 74),
    71: (50, 90),
    72: (74, 102),
    73: (60, 96),
    74: (60, 92),
}
PAD_PROGRAMS = dict.fromkeys([16, 18, 19, 21, 44, 48, 49, 52, 61], (40, 88))
GUITARS, GUITAR_PROGRAMS = ["nylon-guitar", "steel-guitar"], dict.fromkeys([24, 25, 26, 27, 28, 29, 45], (40, 84))
BASSES, BASS_PROGRAMS = ["double-bass", "electric-bass"], dict.fromkeys([32, 33, 35, 36, 38], (28, 56))
KIT_PROGRAMS = [0, 8, 16, 25, 40]
KIT = [36, 38, 41, 42, 45, 46, 48, 49, 51]
LINE_UPS = {"chamber": 0.58, "combo": 0.26, "guitar": 0.06, "pad": 0.04, "recorded": 0.06}


def enlarged(samples: Samples, semitones: int) -> Samples:
    return {pitch - semitones: [shifted(it, -semitones) for it in layers] for pitch, layers in samples.items()}


@dataclass
class Family:
    recorded: list[Samples]
    soundfont: list[Samples]

    @staticmethod
    def read(folder: Path, names: list[str], programs: dict[int, tuple[int, int]]) -> "Family":
        soundfont = [soundfont_samples(it, range(low, high + 1, 4), [90], 3) for it, (low, high) in programs.items()]
        return Family([read_samples(folder / name) for name in names], soundfont)

    def any(self, rng: Rng) -> tuple[Samples, range]:
        """An instrument, and its compass."""
        shelf = self.recorded if self.recorded and rng.random() < 0.55 else self.soundfont
        samples = shelf[rng.integers(len(shelf))]
        # Played from samples that lie to one side, it is a larger or a smaller instrument.
        size = int(rng.integers(-3, 3))
        if min(samples) > 45 and rng.random() < 0.25:
            samples = enlarged(samples, int(rng.integers(4, 15)))
        return samples, range(min(samples) + size, max(samples) + size + 1)


def sampled(rng: Rng, samples: Samples, part: Table, is_sustained: bool) -> Sound:
    """A player's intonation, vibrato and attack, on recorded notes."""
    mix, last_end, last_pitch = silence(), -1.0, 0.0
    tuning, intonation = rng.normal(0.02, 0.06), rng.uniform(0.01, 0.08 if is_sustained else 0.04)
    vibrato, rate = is_sustained * rng.choice([0, 0, 0.06, 0.2]), rng.uniform(30, 42)
    release, borrowed, eagerness = log_uniform(rng, 0.015, 0.09), rng.integers(-2, 3), rng.random()
    marking = is_sustained * rng.choice([0, 0.3, 0.9])
    for onset, end, pitch, velocity in part:
        nearest = min(samples, key=lambda near: abs(near - pitch - borrowed))
        layers = samples[nearest]
        source = layers[min(len(layers) - 1, int(velocity / 120 * len(layers)))]
        is_slurred = is_sustained and abs(onset - last_end) < 0.02 and pitch != last_pitch and rng.random() < 0.7
        # Recorded notes begin more gently than those of a quick passage, so part of the attack is skipped.
        skipped = rng.uniform(0.05, 0.3) if is_slurred or (is_sustained and rng.random() < eagerness) else 0
        speed = 2 ** ((pitch - nearest + tuning + rng.normal(0, intonation)) / 12)
        held = min(end - onset, (len(source) / RATE - skipped) / speed - 5 * release)
        if held < 0.04:
            continue
        clock = seconds(int((held + 5 * release) * RATE))
        bend = vibrato * np.minimum(1, 4 * clock) * np.sin(rate * clock + rng.uniform(0, 6))
        if is_slurred and abs(last_pitch - pitch) < 5 and rng.random() < 0.3:
            bend += (last_pitch - pitch) * np.exp(-clock / rng.uniform(0.005, 0.03))
        sound = read_at(source, skipped * RATE + speed * np.cumsum(2 ** (bend / 12), dtype=float))
        envelope = np.exp(-(clock - held).clip(0) / release)
        if skipped:
            envelope *= 1 - np.exp(-clock / log_uniform(rng, 0.006, 0.04))
        if is_sustained:
            envelope *= np.exp(wander(rng, clock, 0.4, 0.25) - rng.exponential(0.3) * clock)
        # An accented note falls away and grows dull, much as a piano's does.
        if not is_slurred and rng.random() < marking:
            fall = np.exp(-(clock - rng.uniform(0.01, 0.06)).clip(0) / log_uniform(rng, 0.05, 0.35))
            dull = low_passed(sound, hz_of(pitch) * rng.uniform(2, 8))
            sound = dull + (sound - dull) * (0.3 + 0.7 * fall)
            envelope *= 1.5 * fall + rng.uniform(0.1, 0.6) * (1 - fall)
        add_at(mix, onset, sound * envelope * (velocity / 80) ** 1.7 / rms(source[: RATE // 2]))
        last_end, last_pitch = end, pitch
    dull = low_passed(mix, 3 * hz_of(min(samples) + 24))
    mix = dull + (mix - dull) * decibels(rng.normal(0, 4))
    if rng.random() < 0.5:
        mix = scipy.fft.irfft(scipy.fft.rfft(mix) * body(rng, scipy.fft.rfftfreq(len(mix), 1 / RATE).clip(20)))
    return np.asarray(mix, np.float32)


@dataclass
class Band:
    sustained: Family
    pads: Family
    guitars: Family
    basses: Family
    kits: list[Samples]
    phrases: list[Sound]

    @staticmethod
    def read(folder: Path) -> "Band":
        kit = read_samples(folder / "drums")
        kits = [kit, kit, kit | read_samples(folder / "brushes")]
        return Band(
            Family.read(folder, SUSTAINED, SUSTAINED_PROGRAMS),
            Family.read(folder, [], PAD_PROGRAMS),
            Family.read(folder, GUITARS, GUITAR_PROGRAMS),
            Family.read(folder, BASSES, BASS_PROGRAMS),
            kits + [soundfont_samples(program, KIT, [100], 2, drums=True) for program in KIT_PROGRAMS],
            [load(path) for path in sorted((folder / "phrases").glob("*.ogg"))],
        )

    def along(self, rng: Rng, notes: Table) -> Sound:
        """Some players, with these notes of the piano."""
        line_up = rng.choice(list(LINE_UPS), p=list(LINE_UPS.values()))
        if line_up == "combo":
            players = [self.bass, self.drums, self.melody, self.guitar]
            players = [
                player for player, chance in zip(players, (0.9, 0.8, 0.6, 0.25), strict=True) if rng.random() < chance
            ]
        elif line_up == "chamber":
            players = [self.melody] * rng.choice([1, 2, 2, 2, 3])
        else:
            players = [{"guitar": self.guitar, "pad": self.pad, "recorded": self.phrase}[line_up]]
        mix, beat = silence(), log_uniform(rng, 0.33, 0.8)
        for player in players:
            sound = player(rng, notes, beat)
            mix += sound * (decibels(rng.normal(0, 2.5)) / rms(sound))
        return mix

    def alone(self, rng: Rng, notes: Table) -> Sound:
        """One player or several, with a piano that is not heard."""
        players = [self.melody, self.drums, self.phrase, *[self.guitar, self.bass] * 3]
        if rng.random() < 0.25:
            return self.along(rng, notes)
        return players[rng.integers(len(players))](rng, notes, log_uniform(rng, 0.33, 0.8))

    def melody(self, rng: Rng, notes: Table, beat: float) -> Sound:
        samples, compass = self.sustained.any(rng)
        part = accompaniment.melody(rng, notes, compass)
        return blown_or_bowed(rng, part) if len(part) and rng.random() < 0.22 else sampled(rng, samples, part, True)

    def pad(self, rng: Rng, notes: Table, beat: float) -> Sound:
        samples, compass = self.pads.any(rng)
        return sampled(rng, samples, accompaniment.chords(rng, notes, compass, 2 * beat, 0.005), True)

    def guitar(self, rng: Rng, notes: Table, beat: float) -> Sound:
        samples, compass = self.guitars.any(rng)
        strummed, picked = (beat / rng.choice([1, 2]), 0.025), (2 * beat, beat / 2)
        if rng.random() < 0.4:
            return sampled(rng, samples, accompaniment.counter_melody(rng, notes, compass, beat / 2), False)
        part = accompaniment.chords(rng, notes, compass, *(strummed if rng.random() < 0.65 else picked))
        return sampled(rng, samples, part, False)

    def any_bass(self, rng: Rng) -> tuple[Samples, range]:
        if rng.random() < 0.6:
            return self.basses.any(rng)
        # A bass that is played with a pick sounds like a large guitar, and much like a piano.
        low = {pitch: layers for pitch, layers in self.guitars.any(rng)[0].items() if pitch < 68}
        return enlarged(low, max(1, min(low) - int(rng.integers(26, 34)))), range(28, 54)

    def bass(self, rng: Rng, notes: Table, beat: float) -> Sound:
        samples, compass = self.any_bass(rng)
        return sampled(rng, samples, accompaniment.bass_line(rng, notes, range(28, compass.stop), beat), False)

    def drums(self, rng: Rng, notes: Table, beat: float) -> Sound:
        kit, mix = self.kits[rng.integers(len(self.kits))], silence()
        part = accompaniment.groove(rng, notes, beat)
        for drum, layers in kit.items():
            gain, speed = decibels(rng.normal(0 if drum < 42 else -7, 4)), 2 ** rng.normal(0, 0.15)
            tuned = [read_at(layer, np.arange(0, len(layer), speed)) / np.abs(layer).max() for layer in layers]
            for onset, _, _, velocity in part[part[:, 2] == drum]:
                add_at(mix, onset, tuned[rng.integers(len(tuned))] * float(gain * (velocity / 80) ** 2))
        return mix

    def phrase(self, rng: Rng, notes: Table, beat: float) -> Sound:
        """Real playing, which takes no notice of the piano but is in tune with it."""
        return one_after_another(
            rng, [self.phrases[rng.integers(len(self.phrases))]], int(rng.integers(-5, 5)), 0.2, 0.05
        )
