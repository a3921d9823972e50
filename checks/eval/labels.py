"""What was played, from a MIDI file or a table, and finding such files beside recordings."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pretty_midi

MIDI_SUFFIXES = (".mid", ".midi")
TABLE_COLUMNS = ("onset", "offset", "pitch", "velocity")
# What data sets keep beside a recording, under its name.
NOT_AUDIO = (*MIDI_SUFFIXES, ".tsv", ".csv", ".txt", ".json", ".svg", ".pdf", ".xml", ".musicxml")
SUSTAIN_PEDAL, PEDAL_DOWN = 64, 64
# mir_eval refuses a note of no length.
SHORTEST_SECONDS = 0.001


class BadInput(Exception):
    """Its text names the file and the cause."""


@dataclass(frozen=True)
class Performance:
    """An array entry for each note. Times are seconds."""

    onset: np.ndarray
    # The end of the sound, which the pedal may put after the key's release.
    offset: np.ndarray
    pitch: np.ndarray
    velocity: np.ndarray
    # NaN where it is not known.
    key_release: np.ndarray
    # Rows of (down, up). None if it is not known.
    pedal: np.ndarray | None

    @staticmethod
    def of(rows: np.ndarray, pedal: np.ndarray | None) -> "Performance":
        onset, offset, pitch, velocity, key_release = rows.reshape(-1, 5).T
        offset = np.maximum(offset, onset + SHORTEST_SECONDS)
        return Performance(onset, offset, pitch.astype(int), velocity, key_release, pedal)

    def rows(self) -> np.ndarray:
        return np.column_stack([self.onset, self.offset, self.pitch, self.velocity, self.key_release])

    def faster(self, speed: float) -> "Performance":
        pedal = None if self.pedal is None else self.pedal / speed
        return Performance.of(self.rows() / [speed, speed, 1, 1, speed], pedal)

    def until(self, seconds: float) -> "Performance":
        rows = np.minimum(self.rows()[self.onset < seconds], [seconds, seconds, np.inf, np.inf, seconds])
        pedal = None if self.pedal is None else np.minimum(self.pedal[self.pedal[:, 0] < seconds], seconds)
        return Performance.of(rows, pedal)


def read(path: Path) -> Performance:
    return read_midi(path) if path.suffix.lower() in MIDI_SUFFIXES else read_table(path)


def read_midi(path: Path, with_pedal: bool = True) -> Performance:
    """A note sounds until the pedal that catches it comes up, or its key is struck again."""
    try:
        with warnings.catch_warnings(action="ignore"):
            midi = pretty_midi.PrettyMIDI(str(path))
    except Exception as error:
        raise BadInput(f"{path}: cannot be read as a MIDI file: {error or 'it ends too soon'}") from error
    played = sorted(
        (note.start, note.end, note.pitch, note.velocity) for track in midi.instruments for note in track.notes
    )
    onset, key_release, pitch, velocity = np.reshape(played, (-1, 4)).T
    pedal = pedal_spans(midi) if with_pedal else np.empty((0, 2))

    offset = key_release.copy()
    for down, up in pedal:
        offset[(down <= key_release) & (key_release < up)] = up
    for key in np.unique(pitch):
        strokes = np.flatnonzero(pitch == key)
        offset[strokes[:-1]] = np.minimum(offset[strokes[:-1]], onset[strokes[1:]])
    if not with_pedal:
        key_release = np.full_like(onset, np.nan)
    return Performance.of(np.column_stack([onset, offset, pitch, velocity, key_release]), pedal if with_pedal else None)


def pedal_spans(midi: pretty_midi.PrettyMIDI) -> np.ndarray:
    changes = [change for track in midi.instruments for change in track.control_changes]
    edges: list[float] = []
    for change in sorted(changes, key=lambda change: change.time):
        if change.number == SUSTAIN_PEDAL and (change.value >= PEDAL_DOWN) != len(edges) % 2:
            edges.append(change.time)
    if len(edges) % 2:
        edges.append(midi.get_end_time())
    return np.reshape(edges, (-1, 2))


def read_table(path: Path) -> Performance:
    pedal = path.with_suffix(".pedal.tsv")
    rows = read_columns(path, TABLE_COLUMNS, optional=("key_release",))
    return Performance.of(rows, read_columns(pedal, ("down", "up")) if pedal.exists() else None)


def write_table(path: Path, performance: Performance) -> None:
    tables: list[tuple[Path, tuple[str, ...], np.ndarray]] = [
        (path, (*TABLE_COLUMNS, "key_release"), performance.rows())
    ]
    if performance.pedal is not None:
        tables.append((path.with_suffix(".pedal.tsv"), ("down", "up"), performance.pedal))
    for target, header, rows in tables:
        lines = [header, *(["" if np.isnan(cell) else f"{cell:.10g}" for cell in row] for row in rows)]
        target.write_text("".join("\t".join(line) + "\n" for line in lines))


def read_cells(path: Path) -> list[list[str]]:
    data = path.read_bytes()
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    header, *lines = [[cell.strip(' "') for cell in line.split("\t")] for line in text.splitlines()] or [[]]
    return [[name.lower().replace(" ", "_") for name in header], *lines]


def read_records(path: Path) -> list[dict[str, str]]:
    """Of a table with a header."""
    header, *lines = read_cells(path)
    return [dict(zip(header, cells, strict=False)) for cells in lines if any(cells)]


def read_columns(path: Path, needed: tuple[str, ...], optional: tuple[str, ...] = ()) -> np.ndarray:
    """Of a table with a header. An optional cell that is missing is NaN."""
    header, *lines = read_cells(path)
    if len(header) == 1 and any(lines):
        raise BadInput(f"{path}: its first line must name the columns, with tabs between them")
    rows = []
    for number, cells in enumerate(lines, start=2):
        if not any(cells):
            continue
        named = dict(zip(header, cells, strict=False))
        try:
            row = [float(named[name]) for name in needed] + [float(named.get(name) or "nan") for name in optional]
        except (KeyError, ValueError):
            row = [np.nan]
        if not all(0 <= cell < np.inf for cell in row[: len(needed)]):
            raise BadInput(f"{path}: line {number} needs a number from 0 up for each of {', '.join(needed)}")
        rows.append(row)
    return np.reshape(rows, (-1, len(needed) + len(optional)))


@dataclass(frozen=True)
class Clip:
    # Its path in the folder of clips, with no suffix.
    name: str
    # The top folder that it lies in.
    set: str
    labels: Path
    recording: Path | None

    def within(self, folder: Path, suffix: str) -> Path:
        """Its place in a folder that mirrors the clips."""
        return folder / (self.name + suffix)


def is_table(path: Path) -> bool:
    """Other tables, such as credits, the pedal and the times of sending, have no offsets."""
    return path.suffix.lower() == ".tsv" and "offset" in "".join(read_cells(path)[0])


def find_clips(folder: Path) -> list[Clip]:
    """All that have labels, at any depth. A table goes before a MIDI file of the same name."""
    if not folder.is_dir():
        raise BadInput(f"{folder}: no such folder")
    namesakes: dict[Path, list[Path]] = {}
    for path in files_in(folder):
        namesakes.setdefault(path.relative_to(folder).with_suffix(""), []).append(path)
    clips = []
    for name, paths in namesakes.items():
        labels = [*filter(is_table, paths), *(path for path in paths if path.suffix.lower() in MIDI_SUFFIXES)]
        recording = next((path for path in paths if path.suffix.lower() not in NOT_AUDIO), None)
        if labels:
            top = name.parts[0] if len(name.parts) > 1 else folder.resolve().name
            clips.append(Clip(name.as_posix(), top, labels[0], recording))
    if not clips:
        raise BadInput(f"{folder}: there is no MIDI file or table of notes in this folder")
    return clips


def find_recordings(folder: Path) -> list[Clip]:
    """The clips that have a recording too."""
    clips = [clip for clip in find_clips(folder) if clip.recording]
    if not clips:
        raise BadInput(f"{folder}: no recording has a MIDI file or a table of the same name beside it")
    return clips


def files_in(folder: Path) -> list[Path]:
    """In order, through linked folders, and without hidden files."""
    visible = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    return [file for path in visible for file in (files_in(path) if path.is_dir() else [path])]
