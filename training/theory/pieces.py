"""Scores and labelled performances, cut into stretches of one metre."""

import csv
import gzip
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path

import numpy as np
import pretty_midi
from audio import Rng, Table

from theory.chords import CHORDS, QUALITIES, chord_number
from theory.harmonise import harmonise

# `beat` counts from a bar line. A spelling is a place on the line of fifths, where C is 0. `chord` is a
# `chord_number`. `start`, `end` (the key's release) and `velocity` are of a performance. Staff 0 is a sung line.
FIELDS = "beat length pitch spelling staff signature is_minor chord start end velocity"
NOTE = np.dtype([(name, float) for name in FIELDS.split()])
COLUMNS = {
    "pitch": "pitch",
    "staff": "staff",
    "signature": "fifths",
    "start": "onset",
    "end": "offset",
    "velocity": "velocity",
}
FEWEST_ONSETS = 40
BEATS_IN_BARS = (2, 3, 4, 5, 7)

Row = dict[str, str]


@dataclass
class Piece:
    notes: np.ndarray
    beats_per_bar: int
    is_compound: bool
    beat_seconds: float
    """NaN if the score gives no tempo."""
    beat_times: Table | None = None
    """Of beat 0 and those after it, if this is a performance."""
    pedal: Table = field(default_factory=lambda: np.zeros((0, 2)))
    is_notated: bool = True
    has_true_bars: bool = True
    freedom: float | None = None
    """Of its rubato, if it is not a concert piece. At 0 it is played to a click."""
    swing: float = 0.5
    """Where in its beat a second eighth is played."""

    def excerpt(self, rng: Rng, onsets: int) -> "Piece":
        places = np.unique(self.notes["beat"])
        first = int(rng.integers(max(1, len(places) - onsets))) * (rng.random() < 0.75 and self.freedom is None)
        start, end = places[first], places[min(first + onsets, len(places) - 1)]
        if rng.random() < 0.6:
            start -= start % self.beats_per_bar
        return replace(self, notes=self.notes[(self.notes["beat"] >= start) & (self.notes["beat"] <= end)])


def spelling_of(name: str) -> int:
    return "FCGDAEB".index(name[0]) - 1 + 7 * (name.count("#") - name.count("b"))


def shape_of(metre: str) -> tuple[int, bool, float]:
    """The beats in a bar, whether they are dotted, and their length in quarters."""
    count, unit = map(int, metre.split("/"))
    is_compound = count > 3 and count % 3 == 0
    return count // 3 if is_compound else count, is_compound, 4 / unit * (3 if is_compound else 1)


def read_rows(path: Path) -> list[Row]:
    text = gzip.decompress(path.read_bytes()).decode() if path.suffix == ".gz" else path.read_text()
    return list(csv.DictReader(text.splitlines(), delimiter="\t"))


def column(rows: list[Row], name: str) -> Table:
    return np.array([float(row.get(name) or "nan") for row in rows])


def pieces_of(rows: list[Row]) -> Iterator[Piece]:
    """A score, or a performance with each note's place in its score."""

    def bar_lines(row: Row) -> tuple[str, float]:
        beats, _, quarters = shape_of(row["metre"])
        first = (float(row["quarter"]) - float(row["in_bar"]) + 0.003) % (beats * quarters)
        return row["metre"], round((first - 0.003) * 48) / 48

    rows = [row for row in rows if row["quarter"] and row["metre"].replace("/", "", 1).isdigit()]
    for (metre, first_line), stretch in groupby(sorted(rows, key=lambda row: float(row["quarter"])), bar_lines):
        own, (beats, is_compound, quarters) = list(stretch), shape_of(metre)
        if beats not in BEATS_IN_BARS or len({row["quarter"] for row in own}) < FEWEST_ONSETS:
            continue
        notes = np.zeros(len(own), NOTE)
        notes["beat"] = np.round((column(own, "quarter") - first_line) / quarters * 720) / 720 + beats
        notes["length"], notes["spelling"] = column(own, "length") / quarters, [spelling_of(row["name"]) for row in own]
        for name, source in COLUMNS.items():
            notes[name] = column(own, source)
        notes["chord"] = harmonise(notes, beats, is_compound)
        label_modes(notes)
        piece = Piece(notes, beats, is_compound, 60 * quarters / float(np.median(column(own, "qpm"))))
        if "onset" in own[0]:
            places = np.unique(notes["beat"])
            times = [np.median(notes["start"][notes["beat"] == place]) for place in places]
            piece.beat_times = extended(np.arange(places[-1] + 2), places, np.maximum.accumulate(times))
        yield piece


def label_modes(notes: np.ndarray) -> None:
    """A stretch with one signature is minor if the minor tonic's chord, and its leading note, outweigh the major's."""
    for signature in np.unique(notes["signature"]):
        own = notes["signature"] == signature
        tonic, chords = signature * 7 % 12, notes["chord"][own]
        leading = np.mean(notes["spelling"][own] == signature + 8)
        minor = np.mean(chords == QUALITIES * ((tonic + 9) % 12) + 1) + 2 * leading
        notes["is_minor"][own] = minor > np.mean(chords == QUALITIES * tonic)


def extended(wanted: np.ndarray, known: np.ndarray, values: np.ndarray) -> Table:
    """Interpolates, and goes on at the mean slope beyond both ends."""
    slope = (values[-1] - values[0]) / (known[-1] - known[0])
    return np.asarray(np.interp(wanted, known, values) + slope * (wanted - np.clip(wanted, known[0], known[-1])))


def read_songs(folder: Path) -> Iterator[Piece]:
    keys = read_rows(folder / "KEYS.tsv")
    for song in read_rows(folder / "INDEX.tsv"):
        beats, (per_bar, is_compound, _) = read_rows(folder / f"{song['song']}.beats.tsv"), shape_of(song["metre"])
        if not 2 <= per_bar <= 4:
            continue
        midi = pretty_midi.PrettyMIDI(str(folder / f"{song['song']}.mid"))
        played = sorted((n.start, n.pitch, n.end, n.velocity) for track in midi.instruments for n in track.notes)
        start, pitch, end, velocity = np.array(played).T
        notes = np.zeros(len(start), NOTE)
        notes["start"], notes["pitch"], notes["end"], notes["velocity"] = start, pitch, end, velocity

        times = column(beats, "time")
        phases = np.bincount(np.flatnonzero(column(beats, "downbeat") > 0) % per_bar, minlength=per_bar)
        numbers = np.arange(len(times), dtype=float) + 9 * per_bar - phases.argmax()
        notes["beat"] = np.round(extended(start, times, numbers) * 12) / 12
        notes["length"] = np.round((end - start) / np.median(np.diff(times)) * 12 + 0.51) / 12

        notes["chord"] = -1
        for row in read_rows(folder / f"{song['song']}.chords.tsv"):
            root, _, quality = row["chord"].split("/")[0].partition(":")
            if quality in CHORDS:
                under = (start > float(row["start"]) - 0.06) & (start < float(row["end"]) - 0.06)
                notes["chord"][under] = chord_number(spelling_of(root), quality)
        for row in (row for row in keys if row["song"] == song["song"] and row["fifths"]):
            later = start >= float(row["time"])
            notes["signature"][later], notes["is_minor"][later] = int(row["fifths"]), row["key"].endswith("min")

        # The three tracks double some notes.
        notes = notes[np.unique(notes[["beat", "pitch"]], return_index=True)[1]]
        moves = [(c.time, c.value >= 64) for track in midi.instruments for c in track.control_changes if c.number == 64]
        edges = [next(run)[0] for _, run in groupby([(0.0, False), *sorted(moves)], lambda move: move[1])][1:]
        yield Piece(
            notes[notes["beat"] >= 0],
            per_bar,
            is_compound,
            float(np.median(np.diff(times))),
            extended(np.arange(notes["beat"].max() + 2), numbers, times),
            np.reshape(edges[: len(edges) // 2 * 2], (-1, 2)),
            is_notated=False,
            has_true_bars=float(song["agree"]) > 0.9 and phases.max() > 0.95 * phases.sum(),
        )
