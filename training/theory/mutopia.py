"""Has LilyPond turn the Mutopia Project's scores into tables of notes, like those of the other corpora."""

import csv
import subprocess
import tarfile
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from theory.pieces import Piece, Row, pieces_of, read_rows

LISTENER = Path(__file__).with_name("notes.ly")
COLUMNS = "score has_midi is_tied quarter length pitch step sharps staff in_bar metre fifths qpm".split()
# LilyPond's, for a score that gives none.
NO_TEMPO = "60.0"
# LilyPond takes half a second to start, and slows down as it goes.
FILES_AT_A_TIME = 25


def read_mutopia(archive: Path, work: Path) -> Iterator[tuple[str, Piece]]:
    """Each with its style, such as Hymn. The tables are kept in `work`."""
    sources = work / "mutopia"
    if not sources.exists():
        with tarfile.open(archive) as tar:
            tar.extractall(work, filter="data")
        update(sorted(sources.rglob("*.ly")))
    styles = {
        path: row["style"]
        for row in read_rows(sources / "INDEX.tsv")
        for path in sorted((sources / row["path"]).rglob("*.ly"))
    }
    tables = {path: work / f"{path.stem}.notes" for path in styles}
    # A file that it cannot read may end a run, and the next goes on after that one.
    while missing := [path for path, table in tables.items() if not table.exists()][:FILES_AT_A_TIME]:
        options = ["-drelative-includes", f"-dinclude-settings={LISTENER}"]
        subprocess.run(["lilypond", *options, *missing], cwd=work, capture_output=True)
        tables[missing[0]].touch()
    # A suite's file includes those of its movements.
    openings = set()
    for path, table in tables.items():
        for rows in scores_in(table):
            if (opening := tuple(row["pitch"] for row in rows[:100])) not in openings:
                openings.add(opening)
                yield from ((styles[path], piece) for piece in pieces_of(rows))


def update(paths: list[Path]) -> None:
    """Most were written for an older LilyPond."""
    for path in paths:
        subprocess.run(["convert-ly", "--edit", path], capture_output=True)
        path.write_bytes(path.read_bytes().replace(b"#()", b"#'()"))


def scores_in(table: Path) -> Iterator[list[Row]]:
    """A file that has a score for the page and one for MIDI gives the second, which has the tempo."""
    rows = list(csv.DictReader(table.read_text().splitlines(), COLUMNS, delimiter="\t"))
    rows = [row for row in rows if row["qpm"] and row["staff"].isdigit()]
    for _, score in groupby([row for row in rows if row["has_midi"] == "1"] or rows, lambda row: row["score"]):
        notes = untied(list(score))
        staves = sorted({int(row["staff"]) for row in notes})
        for row in notes:
            # Above the piano's two staves are the singers'.
            row["staff"] = str(max(0, 2 - staves[::-1].index(int(row["staff"]))))
            sharps = int(row["sharps"])
            row["name"] = "CDEFGAB"[int(row["step"])] + "#" * sharps + "b" * -sharps
            row["qpm"] = "" if row["qpm"] == NO_TEMPO else row["qpm"]
        if len(staves) > 1:
            yield notes


def untied(rows: list[Row]) -> list[Row]:
    notes: list[Row] = []
    open_ties: dict[tuple[str, float], Row] = {}
    for row in rows:
        start, length = float(row["quarter"]), float(row["length"])
        if note := open_ties.pop((row["pitch"], round(start, 3)), None):
            note["length"] = str(float(note["length"]) + length)
        else:
            notes.append(note := row)
        if row["is_tied"] == "1" and length:
            open_ties[row["pitch"], round(start + length, 3)] = note
    return notes
