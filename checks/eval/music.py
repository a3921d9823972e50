"""Scores beats, chords and sheet music on labelled performances. Options after -- go to `tasto transcribe`."""

import argparse
import json
import os
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean

import sheet_metrics
from labels import NOT_AUDIO, BadInput, files_in, read_records
from music_metrics import compare_beats, compare_chords
from running import DATA, PROGRAM, empty_folder, play_midi, run, run_script, split_options
from score import print_row

# For each task: its folder in the data, the ending of its labels, and what Tasto is asked.
TASKS = {
    "beats": ("beats", ".tsv", ["--model", "tempo"]),
    "chords": ("chords", ".tsv", ["--model", "chords"]),
    "sheet": ("beats", ".notes.tsv", ["--format", "musicxml"]),
}
Tally = Counter[str] | dict[str, float]


def sound_of(performance: Path, work: Path) -> Path:
    """The recording beside a MIDI file, or else a rendering of it."""
    namesakes = [path for path in files_in(performance.parent) if path.stem == performance.stem]
    if recordings := [path for path in namesakes if path.suffix.lower() not in NOT_AUDIO]:
        return recordings[0]
    return play_midi(performance, work.with_name(f"{work.name}.wav"))


def measure(task: str, performance: Path, work: Path, options: list[str]) -> Tally:
    _, ending, asked = TASKS[task]
    labels, sound = read_records(performance.with_suffix(ending)), sound_of(performance, work)
    report = run(PROGRAM, "transcribe", sound.absolute(), "-o", work, "--json", *asked, *options)
    found = json.loads(report)["files"][0]
    work.with_name(f"{work.name}.wav").unlink(missing_ok=True)
    try:
        if task == "sheet":
            return sheet_metrics.tally(sheet_metrics.read_labels(labels), sheet_metrics.read_sheet(found["output"]))
        return compare_beats(labels, found["tempo"]) if task == "beats" else compare_chords(labels, found["chords"])
    except (KeyError, IndexError, ValueError) as error:
        raise BadInput(f"{performance.with_suffix(ending)}: these are not labels of {task}: {error!r}") from error


def figures(task: str, tallies: list[Tally]) -> dict[str, float]:
    if task == "sheet":
        return sheet_metrics.figures(sum(map(Counter, tallies), Counter()))
    return {name: fmean(tally[name] for tally in tallies) for name in tallies[0]}


def report(task: str, folder: Path, shows_each: bool, options: list[str]) -> None:
    performances = [path for path in sorted(folder.glob("*/*.mid")) if path.with_suffix(TASKS[task][1]).exists()]
    if not performances:
        raise BadInput(f"{folder}: there is no SET/NAME.mid with a NAME{TASKS[task][1]} beside it")
    work = empty_folder(task)

    def measure_one(path: Path) -> Tally:
        (work / path.parent.name).mkdir(exist_ok=True)
        return measure(task, path, work / path.parent.name / path.stem, options)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        tallies = dict(zip(performances, pool.map(measure_one, performances), strict=True))
    rows = {f"  {path.stem}"[:34]: [tally] for path, tally in tallies.items() if shows_each}
    for path, tally in tallies.items():
        rows.setdefault(path.parent.name, []).append(tally)
    print_row(task, list(figures(task, list(tallies.values()))))
    for name, own in rows.items():
        print_row(name, [100 * figure for figure in figures(task, own).values()])


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask music", description=__doc__)
    parser.add_argument("tasks", nargs="*", metavar="TASK", help=f"of {', '.join(TASKS)} [default: all]")
    parser.add_argument("--labels", type=Path, metavar="FOLDER", help="in place of the manual's clips")
    parser.add_argument("--each", action="store_true", help="show a row for every clip too")
    own, options = split_options(sys.argv[1:])
    arguments = parser.parse_intermixed_args(own)
    if unknown := set(arguments.tasks) - set(TASKS):
        parser.error(f"there is no task {unknown.pop()}")
    for task in arguments.tasks or TASKS:
        report(task, arguments.labels or DATA / TASKS[task][0], arguments.each, options)


if __name__ == "__main__":
    run_script(main)
