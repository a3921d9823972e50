"""Rebuilds the dictionary and the detector in `templates/assets` from the data. Run it again to resume."""

import argparse
import subprocess
import warnings
from pathlib import Path

from batches import open_takes
from export import export
from takes import HELD_OUT, Studio, render
from train import train
from validation import validate

ROOT = Path(__file__).resolve().parents[2]
PAIRS = 1750
STEPS = 24_000


def build_tool(work: Path) -> Path:
    """A copy of its own, so that a build in the checkout cannot change the features halfway."""
    install = ["--path", "templates/tools", "--root", str(work), "--locked", "--force", "--quiet"]
    subprocess.run(["cargo", "install", *install], cwd=ROOT, check=True)
    return work / "bin/tasto-templates-tools"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds notes/, midi/ and rooms/")
    parser.add_argument("--work", type=Path, default=ROOT / "target/training", help="for takes and checkpoints")
    parser.add_argument("--pairs", type=int, default=PAIRS, help="pairs of 20 s takes, 5.5 MB each")
    parser.add_argument("--steps", type=int, default=STEPS)
    arguments = parser.parse_args()
    work, assets = arguments.work.resolve(), ROOT / "templates/assets"
    warnings.filterwarnings("ignore", module="pretty_midi")

    if not (work / "takes").exists():
        dictionary = ["dictionary", str(arguments.data / "notes"), "--without", HELD_OUT]
        subprocess.run([str(build_tool(work)), *dictionary, "--output", str(assets / "factory.tasto")], check=True)
        # Again, to embed the new dictionary.
        build_tool(work)
    studio = Studio.gather(arguments.data)
    print(f"Rendering {2 * arguments.pairs} takes", flush=True)
    render(studio, range(arguments.pairs), work / "bin/tasto-templates-tools", work / "takes")
    takes = open_takes(work / "takes")[: 2 * arguments.pairs]
    export(train(takes, arguments.steps, work / "checkpoint.pt"), takes, assets)
    validate(studio, work / "validation", ROOT)


if __name__ == "__main__":
    main()
