"""Transcribes labelled recordings in each mode, and scores them. Options after -- go to `tasto transcribe`."""

import argparse
import sys
from pathlib import Path

from labels import Clip, find_recordings
from metrics import COLUMNS, Figures
from running import DATA, MODES, OFFLINE, empty_folder, find_grands, run_peer, run_script, split_options, transcribe
from score import print_row, score

# What --check asks of the row "all". They are half a point under the figures of docs/engineering/accuracy.md, which
# leaves room for another processor's rounding.
FLOORS = {
    "classic": {"onset": 81.6, "velocity": 49.5, "frame": 66.4},
    "fast": {"onset": 94.3, "velocity": 65.6, "frame": 79.1},
    "balanced": {"onset": 94.9, "velocity": 68.3, "frame": 79.2},
    "accurate": {"onset": 95.1, "velocity": 70.9, "frame": 79.4},
    OFFLINE: {"onset": 95.6, "offset": 64.1, "velocity": 75.7, "frame": 79.7, "pedal": 89.3},
}
CEILINGS = {
    "classic": {"p50": 90.0},
    "fast": {"p50": 26.0},
    "balanced": {"p50": 35.0},
    "accurate": {"p50": 90.0},
    OFFLINE: {},
}


def breaches(figures: Figures, floors: dict[str, float], ceilings: dict[str, float]) -> list[str]:
    """A figure that is missing is a breach too."""
    found = []
    for limits, sign, side in ((floors, 1, "under"), (ceilings, -1, "over")):
        for name, limit in limits.items():
            figure = figures[name]
            if figure is None or sign * figure < sign * limit:
                found.append(f"{name} is {'missing' if figure is None else f'{figure}, {side} {limit}'}")
    return found


def report(title: str, rows: dict[str, Figures]) -> Figures:
    """Prints the row "all" and then the others. Returns the first."""
    whole = rows.pop("all")
    print_row(title, list(whole.values()))
    for name, figures in rows.items():
        print_row(f"  {name}", list(figures.values()))
    return whole


def basic_pitch(clips: list[Clip]) -> Path:
    estimates = empty_folder("basic-pitch")
    jobs = estimates / "jobs.tsv"
    jobs.write_text("".join(f"{clip.recording}\t{clip.within(estimates, '.mid')}\n" for clip in clips), "utf-8")
    run_peer("run_basic_pitch.py", "transcribe", jobs)
    return estimates


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask eval", description=__doc__)
    parser.add_argument("modes", nargs="*", metavar="MODE", help=f"of {', '.join(MODES)} [default: all]")
    parser.add_argument(
        "--recordings",
        type=Path,
        default=DATA / "recordings",
        metavar="FOLDER",
        help="recordings with a MIDI file or a table beside each [default: the manual's clips]",
    )
    parser.add_argument("--grands", action="store_true", help="score the manual's grands instead")
    parser.add_argument("--check", action="store_true", help="fail past the limits for the manual's clips")
    parser.add_argument("--each", action="store_true", help="show a row for every clip too")
    parser.add_argument("--basic-pitch", action="store_true", help="score Basic Pitch too")
    own, options = split_options(sys.argv[1:])
    arguments = parser.parse_intermixed_args(own)
    if unknown := set(arguments.modes) - set(MODES):
        parser.error(f"there is no mode {unknown.pop()}")

    clips, failures = find_grands() if arguments.grands else find_recordings(arguments.recordings), []
    print_row("", list(COLUMNS))
    for mode in arguments.modes or MODES:
        figures = report(mode, score(clips, transcribe(clips, mode, options), arguments.each))
        failures += [f"{mode}: {breach}" for breach in breaches(figures, FLOORS[mode], CEILINGS[mode])]
    if arguments.basic_pitch:
        report("Basic Pitch", score(clips, basic_pitch(clips), arguments.each))
    if arguments.check and failures:
        sys.exit("error: " + "; ".join(failures))


if __name__ == "__main__":
    run_script(main)
