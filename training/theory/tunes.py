"""What beginners and ordinary players play: tunes over plain accompaniments, chords from a chart, and exercises."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from audio import Rng

from theory.chords import CHORDS, QUALITIES, chord_number
from theory.melodies import Composer, pick
from theory.pieces import NOTE, Piece

RIGHT, LEFT = 1, 2
# Beats in a bar, and whether they are dotted.
METRES = {(4, False): 44, (3, False): 26, (2, False): 3, (2, True): 10, (3, True): 1, (4, True): 2}
METRES |= {(5, False): 9, (7, False): 3}
# The white keys from C, on the line of fifths.
SCALE = (0, 2, 4, -1, 1, 3, 5)
ACCOMPANIMENTS = {"held": 30, "bass": 8, "repeated": 7, "bass and chords": 18, "broken": 14, "walking": 5}
# How common each kind is in a chart, and the notes outside it that may be its bass, in fifths above its root.
IN_CHARTS = {"maj": 9, "min": 5, "7": 2, "maj7": 1.5, "min7": 2, "sus4": 1.5, "sus2": 1.5, "sus4(b7)": 1.2, "maj6": 1.2}
IN_CHARTS |= {"min6": 0.8, "maj(9)": 1.2, "9": 1, "min9": 1, "dim": 0.3, "hdim7": 0.3, "dim7": 0.3, "aug": 0.2}
FOREIGN_BASSES = {"maj": (2, 2, 2, -1), "min": (-1, 2), "min7": (-1,), "maj7": (2,)}


class Harmony(NamedTuple):
    """One chord. Its root and its bass are on the line of fifths."""

    beat: float
    length: float
    root: int
    quality: str
    bass: int

    def voicing(self, lowest: int) -> list[tuple[int, int]]:
        """In close position, from this pitch up: each note's pitch and spelling."""
        return sorted(placed(self.root + above, lowest) for above in CHORDS[self.quality])


# A beat, a length, a pitch, a spelling and a staff.
Written = tuple[float, float, int, int, int]


def placed(spelling: int, lowest: int) -> tuple[int, int]:
    return lowest + (7 * spelling - lowest) % 12, spelling


def on_degree(degree: int, is_minor: bool) -> tuple[int, int]:
    """Above middle C, or the A under it."""
    octave, step = divmod(degree - 2 * is_minor, 7)
    return placed(SCALE[step], 60 + 12 * octave)


def triad(degree: int, is_minor: bool) -> tuple[int, str]:
    root = on_degree(degree, is_minor)[1]
    return root, "dim" if root == 5 else "maj" if root < 2 or (is_minor and degree == 4) else "min"


def piece_of(rng: Rng, notes: list[Written], chords: list[Harmony], metre: tuple[int, bool], is_minor: bool) -> Piece:
    """At a tempo that such a player would choose, and count."""
    table = np.zeros(len(notes), NOTE)
    for name, values in zip(["beat", "length", "pitch", "spelling", "staff"], np.array(notes).T, strict=True):
        table[name] = values
    table["beat"], table["is_minor"] = np.round(table["beat"] * 720) / 720, is_minor
    table = np.sort(table, order=["beat", "pitch"])
    numbers = np.array([-1] + [chord_number(it.root, it.quality) for it in chords])
    table["chord"] = numbers[np.searchsorted([it.beat for it in chords], table["beat"] + 1e-3)]
    per_beat = len(set(table["beat"])) / (np.ptp(table["beat"]) + 1)
    usual = 76 if metre[1] else {3: 112, 5: 135, 7: 190}.get(metre[0], 106) / max(per_beat, 1) ** 0.15
    bpm = np.clip(usual * rng.lognormal(0, 0.22), 46 if metre[1] else 62, 270)
    freedom = pick(rng, {0.0: 0.15, 0.15: 0.4, 0.35: 0.3, 0.7: 0.15})
    return Piece(table, *metre, 60 / bpm, freedom=freedom)


def made_up(rng: Rng, is_swung: bool = False) -> Piece:
    metre = (pick(rng, {4: 9, 3: 1, 5: 0.3}), False) if is_swung else pick(rng, METRES)
    beats, is_minor = metre[0], rng.random() < 0.22
    busyness = rng.uniform(1.4, 3) if is_swung else 0.6 if beats == 7 else rng.lognormal(0, 0.3)
    composer = Composer(rng, *metre, busyness)
    if is_swung:
        composer.cells = {
            size: {cell: weight for cell, weight in cells.items() if min(cell) >= 0.5}
            for size, cells in composer.cells.items()
        }
    melody = composer.melody(pick(rng, {8: 4, 12: 1, 16: 3, 32: 1}))
    starts = beats - np.cumsum(melody.pickup[::-1])[::-1]
    first = melody.bars[0].degrees[0] + pick(rng, {-3: 1, -1: 1, 0: 1, 1: 0.3})
    line = [(start, length, first) for start, length in zip(starts, melody.pickup, strict=True)]
    chords: list[Harmony] = []
    is_broad, arrival, held_over = rng.random() < 0.22, int(rng.random() < 0.25), int(rng.integers(2))
    for number, bar in enumerate(melody.bars, 1):
        starts = number * beats + np.cumsum((0, *bar.rhythm))
        own = list(zip(starts, bar.rhythm, bar.degrees, strict=False))
        if is_broad and number % melody.phrase_bars == 0:
            # The phrase arrives a bar sooner, and that note rings on until the next one's pickup.
            line = [note for note in line if note[0] < (number - 1) * beats + arrival + 1e-3]
            line[-1] = (line[-1][0], number * beats + held_over - line[-1][0], line[-1][2])
            own = own[len(own) - len(melody.pickup) * (number < len(melody.bars)) :]
        line += own
        for start, size, degree in zip(np.cumsum((0, *melody.groups)), melody.groups, bar.roots, strict=False):
            root, quality = triad(degree, is_minor)
            if start and chords[-1].root == root:
                chords[-1] = chords[-1]._replace(length=chords[-1].length + size)
            else:
                chords.append(Harmony(number * beats + start, size, root, quality, root))
    for index, (chord, after) in enumerate(zip(chords, chords[1:], strict=False)):
        if chord.root == after.root + 1 and rng.random() < 0.3:
            chords[index] = chord._replace(quality=pick(rng, {"maj": 1, "7": 1}))
    notes = []
    for start, length, degree in line:
        pitch, spelling = on_degree(degree, is_minor)
        under = next((it for it in chords if it.beat <= start + 1e-3 < it.beat + it.length), None)
        leads = int(is_minor and spelling == 1 and under is not None and under.root == 4)
        notes.append((start, length, pitch + leads, spelling + 7 * leads, RIGHT))
    piece = arranged(rng, notes, chords, metre, is_minor, "walking" if is_swung and rng.random() < 0.55 else None)
    if is_broad:
        # A tune with such long notes is taken faster.
        piece = replace(piece, beat_seconds=piece.beat_seconds / 1.25)
    return replace(piece, swing=rng.uniform(0.57, 0.68), beat_seconds=rng.lognormal(-0.8, 0.22)) if is_swung else piece


def simplified(rng: Rng, song: Piece) -> Piece | None:
    """Its tune, over an accompaniment of our own. None unless it moves in beats and half beats, as easy music does."""
    notes, metre = song.excerpt(rng, 200).notes, (song.beats_per_bar, song.is_compound)
    top = np.sort(notes[(notes["staff"] == song.notes["staff"].min()) & (notes["length"] > 0)], order=["beat", "pitch"])
    top = top[np.diff(top["beat"], append=np.inf) > 0]
    # From the opening of a phrase.
    top = (
        top[np.argmax(np.diff(top["beat"], prepend=notes["beat"].min() - 2 * (notes[0] == song.notes[0])) >= 2) :]
        if len(top)
        else top
    )
    if len(top) < 16:
        return None
    gaps = np.diff(top["beat"])
    scale = 2 if metre == (2, False) and np.mean(gaps < 0.9) > 0.35 else 1
    metre = (scale * metre[0], metre[1])
    shortest = 0.3 if metre[1] else 0.45
    if np.mean(scale * gaps < shortest) > 0.15 or (not metre[1] and np.mean(scale * gaps < 0.9) > 0.7):
        return None
    signature, bar = int(top["signature"][0]), song.beats_per_bar
    shift = (-7 * signature + 6) % 12 - 6
    shift += 12 * round((67 - np.median(top["pitch"]) - shift) / 12)
    lengths = np.minimum(top["length"], np.r_[gaps, np.inf])
    line = [
        (scale * it["beat"], scale * length, int(it["pitch"] + shift), int(it["spelling"] - signature), RIGHT)
        for it, length in zip(top, lengths, strict=True)
    ]
    step, chords = bar / 2 if metre[0] in (2, 4) and rng.random() < 0.4 else bar, list[Harmony]()
    for start in np.arange(np.ceil(top["beat"][0] / bar) * bar, top["beat"][-1] + 0.01, step):
        under = notes["chord"][(notes["beat"] >= start) & (notes["beat"] < start + step)]
        if len(under):
            root, quality = divmod(int(under[0]), QUALITIES)
            root = ((root + shift) * 7 + 4) % 12 - 4
            chords.append(Harmony(scale * start, scale * step, root, list(CHORDS)[quality], root))
    return arranged(rng, line, chords, metre, bool(top["is_minor"][0])) if chords else None


def arranged(
    rng: Rng,
    line: list[Written],
    chords: list[Harmony],
    metre: tuple[int, bool],
    is_minor: bool,
    style: str | None = None,
) -> Piece:
    """For either hand alone, for both in octaves, or with an accompaniment."""

    def moved(octaves: int, staff: int) -> list[Written]:
        return [(beat, length, pitch + 12 * octaves, name, staff) for beat, length, pitch, name, _ in line]

    octave = pick(rng, {0: 1.0, 1: 0.8}) if np.median([note[2] for note in line]) < 69 else 0
    way = "both" if style else pick(rng, {"right": 24, "left": 8, "octaves": 6, "both": 62})
    if way != "both":
        below = pick(rng, {-1: 1.0, -2: 1.0}) if way == "octaves" else -2 + int(np.mean([it[2] for it in line]) < 63)
        notes = moved(octave, RIGHT) * (way != "left") + moved(below + octave * (way != "left"), LEFT) * (
            way != "right"
        )
        return piece_of(rng, notes, [], metre, is_minor)
    lowest = int(rng.integers(41, 49)) + 5 * octave
    left = accompaniment(rng, chords, metre, style or pick(rng, ACCOMPANIMENTS), lowest)
    return piece_of(rng, moved(octave, RIGHT) + left, chords, metre, is_minor)


def accompaniment(rng: Rng, chords: list[Harmony], metre: tuple[int, bool], style: str, lowest: int) -> list[Written]:
    beats, is_compound = metre
    notes: list[Written] = []
    in_root_position, alternates, has_fifth = rng.random(3) < [0.45, 0.5, 0.4]
    is_quick = is_compound or beats == 2 or (beats < 5 and rng.random() < (0.5 if style == "broken" else 0.12))
    parts = (3 if is_compound else 2) if is_quick and style in ("bass and chords", "broken", "repeated") else 1
    figure = pick(rng, {(0, 2, 1, 2): 2, (0, 1, 2, 1): 1.5, (0, 2, 3, 2): 1, (0, 1, 2, 3, 2, 1): 0.7})
    if (is_compound or beats * parts == 3) and len(figure) == 4:
        figure = figure[:3]
    for index, chord in enumerate(chords):
        root, bass = placed(chord.root, lowest - 3), placed(chord.bass, lowest - 10)
        voicing = chord.voicing(root[0] if in_root_position else lowest + 2)
        strokes = [voicing if style != "bass" else [root, (root[0] + 7, root[1] + 1)][: 1 + has_fifth]]
        is_held = style in ("held", "bass") or index + 1 == len(chords)
        count = 1 if is_held else max(1, round(chord.length * parts))
        if style == "repeated":
            strokes *= count
        elif style == "bass and chords":
            period = parts if is_quick and beats != 3 else 2 if beats == 4 and alternates else count
            other = placed(chord.root + 1, lowest - 12) if alternates else bass
            above = chord.voicing(lowest + 4)
            strokes = [above if step % period else [other if step // period % 2 else bass] for step in range(count)]
        elif style == "broken":
            ladder = [*voicing[:3], (voicing[0][0] + 12, voicing[0][1])]
            strokes = [[ladder[figure[step % len(figure)]]] for step in range(count)]
        elif style == "walking":
            tones = [*chord.voicing(bass[0]), placed(chord.root + 3, bass[0]), placed(chord.root + 2, bass[0])]
            strokes = [[bass]] + [[tones[place]] for place in rng.permutation(np.arange(1, len(tones)))] * 2
        for step, stroke in enumerate(strokes[:count]):
            length = chord.length / count
            notes += [(chord.beat + step * length, length, pitch, name, LEFT) for pitch, name in stroke]
    return notes


def from_a_chart(rng: Rng) -> Piece:
    """Chords of every kind in the right hand, over any bass."""
    metre = pick(rng, {(4, False): 7, (3, False): 2, (2, True): 0.6, (5, False): 0.3})
    bar, notes, chords = metre[0], list[Written](), list[Harmony]()
    rhythms = {(0.0,): 5, tuple(np.arange(bar, dtype=float)): 2}
    rhythms |= {(0.0, 2.0): 2, (0.0, 1.5): 1, (0.0, 1.5, 3.0): 1} if bar == 4 else {}
    rhythm, lowest, is_broken = pick(rng, rhythms), int(rng.integers(52, 64)), rng.random() < 0.2
    if is_broken:
        rhythm = tuple(np.arange(0, bar, 1 / 3 if metre[1] else 0.5))
    kinds = {quality: rng.gamma(weight) + 1e-9 for quality, weight in IN_CHARTS.items()}
    under, inverted = pick(rng, {(0,): 3, (0, 12): 2, (0, 7): 1}), rng.uniform(0, 0.6)
    for number in range(pick(rng, {8: 2, 16: 1})):
        quality = pick(rng, kinds)
        roots = {2: 2, 3: 3, 4: 1.5, -1: 0.5, 1: 0.2} if -3 in CHORDS[quality] else {0: 4, -1: 3, 1: 3, 2: 0.5, -2: 0.5}
        root = chords[-1].root if chords and rng.random() < 0.25 else pick(rng, roots)
        basses = [*FOREIGN_BASSES.get(quality, ()), *CHORDS[quality][1:3] * (quality in ("maj", "min", "7"))]
        above = int(rng.choice(basses)) if basses and rng.random() < inverted else 0
        chords.append(chord := Harmony(number * bar, bar, root, quality, root + above))
        voicing, (bass, name) = chord.voicing(lowest + int(rng.integers(-2, 3))), placed(chord.bass, 35)
        if len(voicing) > 3 and not above and rng.random() < 0.5:
            voicing = [note for note in voicing if note[1] != root]
        notes += [(chord.beat, bar, bass + up, name + (up == 7), LEFT) for up in under if up != 7 or not above]
        for step, (start, end) in enumerate(zip(rhythm, [*rhythm[1:], bar], strict=True)):
            stroke = [voicing[step % len(voicing)]] if is_broken else voicing
            notes += [(chord.beat + start, end - start, pitch, spelling, RIGHT) for pitch, spelling in stroke]
    piece = piece_of(rng, notes, chords, metre, False)
    return replace(piece, beat_seconds=piece.beat_seconds * 1.12)


def exercise(rng: Rng) -> Piece:
    """A scale or an arpeggio, up and down: in either hand, or in both, parallel or contrary."""
    is_minor, octaves = rng.random() < 0.3, int(rng.integers(1, 4))
    rungs = pick(rng, {(0, 1, 2, 3, 4, 5, 6): 3, (0, 2, 4): 1})
    up = [7 * octave + rung for octave in range(octaves) for rung in rungs] if rng.random() < 0.85 else [0, 1, 2, 3]
    degrees = [*up, 7 * octaves if up[-1] > 3 else 4, *up[:0:-1]] * int(rng.integers(1, 3)) + [0]
    step, start = pick(rng, {1.0: 1, 0.5: 2, 0.25: 0.6}), -7 * int(rng.integers(octaves > 2, 1 + (octaves > 1)))
    apart, way = pick(rng, {7: 5, 14: 1, 9: 0.3, 5: 0.3}), pick(rng, {"both": 6, "right": 1, "left": 1, "contrary": 1})
    notes = []
    for index, degree in enumerate(degrees):
        time = index * step, step if index + 1 < len(degrees) else 2 - index * step % 1
        left = -degree - 7 * (apart > 7) if way == "contrary" else start + degree - apart - 7 * (way == "left")
        notes += [(*time, *on_degree(degree + start * (way == "both"), is_minor), RIGHT)] * (way != "left")
        notes += [(*time, *on_degree(left, is_minor), LEFT)] * (way != "right")
    return piece_of(rng, notes, [], (4, False), is_minor)
