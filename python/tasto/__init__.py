"""Turns the sound of a piano into notes, MIDI and sheet music.

    result = tasto.transcribe("take.wav", model="tempo,chords")
    print(result.key, result.notes[0])
    result.save("take.mid")

The keywords are the options of `tasto transcribe`. `tasto.Options` lists them.
"""

import json
import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from ._options import LiveOptions, Options

__all__ = [
    "Chord",
    "Event",
    "Live",
    "LiveOptions",
    "Note",
    "Options",
    "Pedal",
    "TastoWarning",
    "Transcription",
    "transcribe",
]
__version__ = _native.VERSION


class TastoWarning(UserWarning):
    """What the command line would warn of, such as a damaged recording, or a file that had to make way."""


class Note(NamedTuple):
    """One stroke of one key. Times are seconds, and `offset` is when the key comes up."""

    pitch: int
    velocity: int
    onset: float
    offset: float
    confidence: float | None
    hand: Literal["left", "right"] | None
    bar: int | None
    beat: float | None


class Pedal(NamedTuple):
    """One press of the sustain pedal."""

    down: float
    up: float


class Chord(NamedTuple):
    """A chord, with a name such as G/B."""

    name: str
    start: float
    end: float


class Event(NamedTuple):
    """What the live engine heard. `time` is when it happened, in seconds from the first block."""

    type: Literal["note_on", "note_off", "pedal_down", "pedal_up"]
    time: float
    pitch: int | None
    velocity: int | None


class Transcription:
    """What `transcribe` found. `beats` and `downbeats` need model="tempo", and `chords` needs model="chords"."""

    def __init__(self, native: _native.Transcribed) -> None:
        self._native: _native.Transcribed | str = native  # text, once it has been pickled
        self._summary = native.summary()
        self.report: dict[str, Any] = json.loads(native.report())
        self.notes = _records(Note, self.report["notes"])
        self.pedal = _records(Pedal, self.report["pedal"])
        self.chords = _records(Chord, self.report["chords"])
        self.key: str | None = self.report["key"]
        tempo = self.report["tempo"] or {}
        self.beats: list[float] = tempo.get("beats", [])
        self.downbeats: list[float] = tempo.get("downbeats", [])

    def to_numpy(self) -> NDArray[np.void]:
        """A structured array with the fields of `Note`. What was not found is NaN, or "" for the hand."""
        kinds = {"pitch": "i8", "velocity": "i8", "hand": "U5"}
        rows = [note._replace(hand=note.hand or "") for note in self.notes]  # type: ignore[arg-type]
        return np.array(rows, dtype=[(field, kinds.get(field, "f8")) for field in Note._fields])

    def save(self, path: str | PathLike[str]) -> list[Path]:
        """Writes what the name ends in: .mid, .musicxml, .mxl, .pdf, .csv, .json or .svg. Returns the files' paths.

        A name with no ending, or a folder, gets each `format` that `transcribe` was given. A file that is in the way
        and cannot be made again is kept as NAME.old.mid, with a warning.
        """
        native = self._native
        paths, problems = _native.save_stored(native, path) if isinstance(native, str) else native.save(path)
        _warn(problems)
        return paths

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.to_numpy(), dtype)

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_native": self._native if isinstance(self._native, str) else self._native.stored()}

    def __repr__(self) -> str:
        return f"<tasto.Transcription: {self._summary}>"


def transcribe(
    recording: str | PathLike[str] | ArrayLike, rate: float | None = None, **options: Unpack[Options]
) -> Transcription:
    """Finds the notes in a file, or in samples at this rate, as `tasto transcribe` does. It writes no file.

    Samples are floats from -1 to 1, or int8, int16, int32, uint8 or uint16. The channels may lie along either axis.
    """
    if isinstance(recording, str | PathLike):
        if rate is not None:
            raise TypeError("a file has a rate of its own: give a rate only with samples")
        result = Transcription(_native.transcribe_file(recording, options))
    elif rate is None:
        raise TypeError("give a path, or samples and their rate, as in transcribe(samples, 44100)")
    else:
        result = Transcription(_native.transcribe_array(_array(recording), rate, options))
    _warn(result.report["warnings"], f"{result.report['input']}: " if result.report["input"] else "")
    return result


class Live:
    """The plugin's engine: blocks of sound in, and events out as soon as it is sure of them."""

    def __init__(self, rate: float, channels: int = 1, **options: Unpack[LiveOptions]) -> None:
        self._native = _native.Live(rate, channels, options)

    def push(self, block: ArrayLike) -> list[Event]:
        """Takes the next samples, as many as there are, in any form that `transcribe` takes."""
        return _records(Event, map(json.loads, self._native.push(_array(block))))

    def release_all(self) -> list[Event]:
        """Ends the notes that still sound, and lifts the pedal. Call it after the last block."""
        return _records(Event, map(json.loads, self._native.release_all()))


_Record = TypeVar("_Record", Note, Pedal, Chord, Event)


def _records(kind: type[_Record], objects: Iterable[dict[str, Any]]) -> list[_Record]:
    return [kind._make(fields[name] for name in kind._fields) for fields in objects]


def _array(samples: ArrayLike) -> tuple[bytes, str, tuple[int, ...]]:
    array = np.asarray(samples)
    if array.dtype.type is np.float16:
        array = array.astype(np.float32)
    return array.tobytes(), array.dtype.str, array.shape


def _warn(problems: list[str], prefix: str = "") -> None:
    for problem in problems:
        warnings.warn(prefix + problem, TastoWarning, stacklevel=3)
