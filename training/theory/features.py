"""Has the product's own code compute a network's inputs."""

import struct
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from audio import Table

from theory.pieces import Piece


class Features:
    def __init__(self, tool: Path, network: str) -> None:
        self.has_row_per_beat = network == "bars"
        self.process = subprocess.Popen([tool, network], stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def of(
        self,
        piece: Piece,
        beats: Table | None = None,
        first_downbeat: int = 0,
        has_metre: bool = True,
        bpm: float = 0,
        bar_lines: Sequence[float] = (),
    ) -> tuple[np.ndarray, np.ndarray]:
        """The rows, and the row of each note. The tool is told only what is given here."""
        notes, times = piece.notes, np.zeros(0) if beats is None else beats
        # No time may be below zero.
        start = min(notes["start"].min(), *times[:1], *bar_lines, 0) - 1
        metre = (3 * piece.beats_per_bar, 8) if piece.is_compound else (piece.beats_per_bar, 4)
        arrays = [
            np.c_[notes["start"] - start, notes["end"] - start, notes["pitch"], notes["velocity"]],
            piece.pedal - start,
            np.cumsum(np.r_[times[:1] - start, np.diff(times).clip(0.021, 59)]),
            np.array(bar_lines) - start,
            np.array([metre[0] * has_metre, metre[1], first_downbeat, bpm]),
        ]
        assert self.process.stdin
        self.process.stdin.write(b"".join(struct.pack("<I", a.size) + a.astype("<f8").tobytes() for a in arrays))
        self.process.stdin.flush()
        row_of = self.read().astype(int)
        return self.read().reshape(len(times) if self.has_row_per_beat else row_of.max() + 1, -1), row_of

    def read(self) -> np.ndarray:
        assert self.process.stdout
        (count,) = struct.unpack("<I", self.process.stdout.read(4))
        return np.frombuffer(self.process.stdout.read(4 * count), "<f4")


def leading_notes(piece: Piece, row_of: np.ndarray) -> np.ndarray:
    """For each row, the note that speaks for it: the longest that is written."""
    order = np.lexsort((-piece.notes["length"], row_of))
    return np.asarray(piece.notes[order[np.unique(row_of[order], return_index=True)[1]]])
