"""Rebuilds the dictionary and the detector in `templates/assets` from the data. Run it again to resume."""

import argparse
import shutil
import subprocess
import warnings
from pathlib import Path

import torch
from audio import write_atomically
from detector import export, validation
from detector.model import Detector
from detector.studio import HELD_OUT, Studio
from detector.takes import Take, render
from detector.train import train, train_gate
from fitting import Plan

ROOT = Path(__file__).resolve().parents[1]
ASSETS = ROOT / "templates/assets"
PAIRS, GATE_STEPS, STEPS = 2500, 2500, 30_000
GATE_RATE, FIRST_RATE, FURTHER_RATE = 1.5e-2, 6e-3, 3e-3


def build_tool(work: Path) -> Path:
    """A copy, so that a build in the checkout cannot change the features halfway."""
    subprocess.run(["cargo", "build", "--release", "--locked", "-p", "tasto-templates-tools"], cwd=ROOT, check=True)
    return Path(shutil.copy(ROOT / "target/release/tasto-templates-tools", work))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that templates/README.md describes")
    parser.add_argument("--work", type=Path, default=ROOT / "target/training", help="for takes and checkpoints")
    parser.add_argument("--pairs", type=int, default=PAIRS, help="pairs of 20 s takes, 5.5 MB each")
    parser.add_argument("--first-pair", type=int, default=0, help="the seed of the first, for new takes")
    parser.add_argument("--gate-steps", type=int, default=GATE_STEPS)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--rooms", type=int, default=validation.ROOMS, help="in which to score the result")
    parser.add_argument("--further", action="store_true", help="keep today's dictionary and gate, and train on")
    arguments = parser.parse_args()
    work, data = arguments.work.resolve(), arguments.data.resolve()
    warnings.filterwarnings("ignore", module="pretty_midi")

    if not (work / "takes").exists():
        work.mkdir(parents=True, exist_ok=True)
        if arguments.further:
            shutil.copy(ASSETS / "detector.weights", work / "start.weights")
        else:
            dictionary = ["dictionary", str(data / "notes"), "--without", HELD_OUT]
            subprocess.run([build_tool(work), *dictionary, "--output", ASSETS / "factory.tasto"], check=True)
        # With the dictionary that is now embedded.
        build_tool(work)
    studio = Studio.gather(data)
    print(f"Rendering {2 * arguments.pairs} takes", flush=True)
    seeds = range(arguments.first_pair, arguments.first_pair + arguments.pairs)
    render(studio, seeds, work / "tasto-templates-tools", work / "takes")
    takes = [Take.open(path) for path in sorted((work / "takes").glob("*.labels"))]

    torch.manual_seed(0)
    if arguments.further:
        start = (work / "start.weights").read_bytes()
        detector, plan = export.detector_from(start), Plan(arguments.steps, FURTHER_RATE, start)
    else:
        detector, plan = Detector(), Plan(arguments.steps, FIRST_RATE, None)
        train_gate(detector.gate, takes, Plan(arguments.gate_steps, GATE_RATE, None), work)
    for _ in train(detector, takes, plan, work):
        write_atomically(work / "detector.weights", export.weights_of(detector))
    weights = export.weights_of(detector)
    write_atomically(ASSETS / "detector.sample", export.sample(weights, takes))
    write_atomically(ASSETS / "detector.weights", weights)
    validation.validate(studio, work / "validation", ROOT, arguments.rooms)


if __name__ == "__main__":
    main()
