"""All that the small networks learn from, drawn so that no corpus, and no metre, crowds out the others."""

import pickle
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
from audio import Rng, Table, write_atomically

from theory import tunes
from theory.melodies import pick
from theory.mutopia import read_mutopia
from theory.pieces import Piece, pieces_of, read_rows, read_songs

TABLES = ["scores/chopin", "scores/lieder", "scores/polish", "played/vienna4x22"]
FOUR_WEIGHT = 1.6


def read_corpora(data: Path, work: Path) -> dict[str, list[Piece]]:
    corpora = {
        Path(folder).name: [
            piece for path in sorted((data / folder).glob("*.tsv.gz")) for piece in pieces_of(read_rows(path))
        ]
        for folder in TABLES
    }
    for style, piece in read_mutopia(data / "scores/mutopia.tar.xz", work / "lilypond"):
        corpora.setdefault({"Hymn": "hymns", "Baroque": "baroque"}.get(style, "keyboard"), []).append(piece)
    corpora["pop"] = list(read_songs(data / "played/pop909"))
    return corpora


class Library:
    def __init__(self, data: Path, work: Path) -> None:
        """Reading takes a quarter of an hour, so the pieces are kept in `work`."""
        if not (kept := work / "library.pickle").exists():
            print("Reading the scores", flush=True)
            write_atomically(kept, pickle.dumps(read_corpora(data, work)))
        self.corpora: dict[str, list[Piece]] = pickle.loads(kept.read_bytes())
        self.corpora["pop with bars"] = [piece for piece in self.corpora["pop"] if piece.has_true_bars]
        self.weights = {name: weights_of(pieces) for name, pieces in self.corpora.items()}
        self.makers: dict[str, Callable[[Rng], Piece]] = {
            "tunes": tunes.made_up,
            "swing": partial(tunes.made_up, is_swung=True),
            "easy songs": self.easy_song,
            "charts": tunes.from_a_chart,
            "exercises": tunes.exercise,
        }

    def any(self, rng: Rng, shares: Mapping[str, float]) -> Piece:
        name = pick(rng, shares)
        if name in self.makers:
            return self.makers[name](rng)
        return self.corpora[name][int(np.searchsorted(self.weights[name], rng.random()))]

    def easy_song(self, rng: Rng) -> Piece:
        while not (piece := tunes.simplified(rng, self.any(rng, {"lieder": 3, "hymns": 1}))):
            pass
        return piece


def weights_of(pieces: list[Piece]) -> Table:
    """Summed up. A long piece counts for more, and so does a busy one, and one in a rare metre."""
    onsets_per_beat = np.array([len(set(piece.notes["beat"])) / np.ptp(piece.notes["beat"]) for piece in pieces])
    weights = np.array([len(piece.notes) for piece in pieces]) ** 0.6 * onsets_per_beat.clip(1, 4) ** 0.6
    shapes = np.array([2 * piece.beats_per_bar + piece.is_compound for piece in pieces])
    weights /= np.bincount(shapes, weights)[shapes] ** 0.4
    # Four is commoner in what people play than in these scores, and where two would also do, it is easier to read.
    weights *= np.where(shapes == 2 * 4, FOUR_WEIGHT, 1)
    return np.asarray(np.cumsum(weights) / weights.sum())
