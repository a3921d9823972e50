"""Scores MIDI files, from Tasto or any other program, against labels."""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

import labels
import numpy as np
from labels import BadInput, Clip, Performance
from metrics import COLUMNS, Figures, Score, compare
from running import run_script

SIGNATURE = b"Made with Tasto"


def score_clip(clip: Clip, estimates: Path) -> Score:
    truth = labels.read(clip.labels)
    if not len(truth.onset):
        raise BadInput(f"{clip.labels}: there are no notes to score against")
    if SIGNATURE in clip.labels.read_bytes():
        print(f"warning: {clip.labels}: these labels were written by Tasto", file=sys.stderr)
    estimate, log = clip.within(estimates, ".mid"), clip.within(estimates, ".sent.tsv")
    if not estimate.exists():
        print(f"warning: {estimate}: no such file, so it scores zero", file=sys.stderr)
        return compare(truth, Performance.of(np.empty(0), None))
    sent = labels.read_columns(log, ("onset", "pitch", "sent")) if log.exists() else None
    return compare(truth, labels.read_midi(estimate), sent)


def score(clips: list[Clip], estimates: Path, each: bool = False) -> dict[str, Figures]:
    """A row for each set, after those of its clips if `each`, and then "all", in which the sets count equally."""
    rows: dict[str, Score] = {}
    sets = []
    for name in sorted({clip.set for clip in clips}):
        scores = {clip.name: score_clip(clip, estimates) for clip in clips if clip.set == name}
        sets.append(Score.of_all(list(scores.values())))
        rows |= (scores if each else {}) | {name: sets[-1]}
    rows["all"] = Score.of_all(sets)
    return {name: row.figures() for name, row in rows.items()}


def print_row(name: str, cells: Sequence[str | float | None]) -> None:
    texts = ["-" if cell is None else cell if isinstance(cell, str) else f"{cell:.1f}" for cell in cells]
    print(name.ljust(34), *(text.rjust(9) for text in texts), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask score", description=__doc__)
    parser.add_argument("labels", type=Path, help="a folder of MIDI files or tables of notes, at any depth")
    parser.add_argument("estimates", type=Path, help="a folder with NAME.mid in the same place for each")
    parser.add_argument("--each", action="store_true", help="show a row for every clip too")
    parser.add_argument("--json", action="store_true", help="print the rows as JSON")
    arguments = parser.parse_args()
    rows = score(labels.find_clips(arguments.labels), arguments.estimates, arguments.each)
    if arguments.json:
        print(json.dumps(rows))
        return
    print_row("", list(COLUMNS))
    for name, figures in rows.items():
        print_row(name, list(figures.values()))


if __name__ == "__main__":
    run_script(main)
