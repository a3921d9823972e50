"""Rebuilds the small networks in `templates/assets` from the data. Run it again to resume."""

import argparse
import shutil
import subprocess
import warnings
from functools import cache
from pathlib import Path

import instruments.task
from sequences import Task, train
from theory import bars, beats, harmony, notation
from theory.library import Library
from weights import ROOT

ON_NOTES = {"beats": beats.task, "bars": bars.task, "harmony": harmony.task, "notation": notation.task}
NETWORKS = [*ON_NOTES, "instruments"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that docs/engineering/data.md describes")
    parser.add_argument("--only", nargs="+", choices=NETWORKS, default=NETWORKS)
    parser.add_argument("--work", type=Path, default=ROOT / "target/networks", help="for takes and checkpoints")
    parser.add_argument("--steps", type=int, help="in place of each network's own number")
    parser.add_argument("--takes", type=int, default=instruments.task.TAKES, help="of other instruments")
    parser.add_argument("--further", action="store_true", help="go on from today's weights")
    arguments = parser.parse_args()
    work = arguments.work.resolve()
    work.mkdir(parents=True, exist_ok=True)
    warnings.filterwarnings("ignore", module="pretty_midi")
    subprocess.run(["cargo", "build", "--release", "--locked", "-p", "tasto-templates-tools"], cwd=ROOT, check=True)
    # Copies, so that a build in the checkout cannot change the features halfway.
    for tool in ("tasto-templates-tools", "note-features"):
        shutil.copy(ROOT / "target/release" / tool, work)
    library = cache(Library)

    def task_of(name: str) -> Task:
        if name in ON_NOTES:
            return ON_NOTES[name](library(arguments.data, work), work / "note-features")
        return instruments.task.task(arguments.data, work / "tasto-templates-tools", work, arguments.takes)

    for task in map(task_of, arguments.only):
        train(task, arguments.steps or task.steps, work, arguments.further)


if __name__ == "__main__":
    main()
