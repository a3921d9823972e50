"""Trains the detector as `detector/settings.toml` says, and puts it in `templates/assets`. Run it again to resume."""

import argparse
import copy
import json
import pickle
import shutil
import subprocess
import tomllib
import warnings
from dataclasses import replace
from pathlib import Path

import torch
import weights
from audio import write_atomically
from detector import export, validation
from detector.gate import Gate
from detector.model import Detector, Sizes
from detector.studio import HELD_OUT, Studio
from detector.takes import Pool
from detector.train import train, train_gate
from fitting import Plan
from weights import ASSETS, ROOT, Metadata

SETTINGS = tomllib.loads((ROOT / "training/detector/settings.toml").read_text())
CHECKPOINT = ROOT / "training/detector/checkpoint.safetensors"
VERSION = "3"
TOOL = "tasto-templates-tools"


def build_tool(work: Path) -> Path:
    """A copy, so that a build in the checkout cannot change the features halfway."""
    subprocess.run(["cargo", "build", "--release", "--locked", "-p", TOOL], cwd=ROOT, check=True)
    return Path(shutil.copy(ROOT / "target/release" / TOOL, work))


def read_studio(data: Path, work: Path) -> Studio:
    """Decoding it all takes minutes, so it is kept."""
    if not (kept := work / "studio.pickle").exists():
        print("Reading the data", flush=True)
        write_atomically(kept, pickle.dumps(Studio.gather(data, SETTINGS["held_out_rooms"])))
    with kept.open("rb") as file:
        studio: Studio = pickle.load(file)
    return studio


def pool_of(studio: Studio, work: Path, gate: Gate, plan: Plan) -> Pool:
    sizes = (SETTINGS[name] for name in ("least_pairs", "most_pairs", "steps_per_pair"))
    return Pool(studio, work / TOOL, copy.deepcopy(gate), work / "takes", plan.seed, *sizes)


def run(detector: Detector, studio: Studio, plan: Plan, result: Path, metadata: Metadata, jobs: int) -> None:
    """Keeps the weights so far in `result`."""
    about = metadata | {
        "version": VERSION,
        "commit": weights.commit(),
        "settings": json.dumps(SETTINGS | {"steps": plan.steps}),
    }
    pool = pool_of(studio, result.parent, detector.gate, plan)
    for step, mean in train(detector, pool, plan, SETTINGS["cells"], result.with_suffix(".pt"), jobs):
        export.save(result, mean, about | {"step": str(step)})


def from_scratch(studio: Studio, work: Path, jobs: int) -> Path:
    """New weights, for a new dictionary."""
    detector, result = Detector(Sizes()), work / "first.safetensors"
    if not result.exists() or int(weights.load(result)[1]["step"]) < SETTINGS["first_steps"]:
        plan = Plan(SETTINGS["gate_steps"], SETTINGS["gate_learning_rate"])
        # A take keeps the verdicts of the gate that it was rendered with, so these serve no other training.
        pool = replace(pool_of(studio, work, detector.gate, plan), folder=work / "gate", least=SETTINGS["gate_pairs"])
        pool.fill(0, jobs)
        train_gate(detector.gate, pool, plan, work)
        run(detector, studio, Plan(SETTINGS["first_steps"], SETTINGS["first_learning_rate"]), result, {}, jobs)
        shutil.rmtree(pool.folder)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that docs/engineering/data.md describes")
    parser.add_argument("--work", type=Path, default=ROOT / "target/training", help="for takes and checkpoints")
    parser.add_argument("--from-scratch", action="store_true", help="make a new dictionary, gate and detector")
    parser.add_argument("--jobs", type=int, default=1, help="processes that make takes and batches")
    arguments = parser.parse_args()
    work, data = arguments.work.resolve(), arguments.data.resolve()
    warnings.filterwarnings("ignore", module="pretty_midi")
    warnings.filterwarnings("ignore", "Initializing zero-element tensors")

    if not (work / TOOL).exists():
        work.mkdir(parents=True, exist_ok=True)
        if arguments.from_scratch:
            dictionary = ["dictionary", str(data / "notes"), "--without", HELD_OUT]
            subprocess.run([build_tool(work), *dictionary, "--output", ASSETS / "factory.tasto"], check=True)
        # With the dictionary that is now embedded.
        build_tool(work)
    studio, result = read_studio(data, work), work / "detector.safetensors"

    torch.manual_seed(0)
    if arguments.from_scratch:
        start = export.load(from_scratch(studio, work, arguments.jobs))[0]
        metadata, done = {"started from": "scratch"}, 0
    elif CHECKPOINT.exists():
        start, metadata = export.load(CHECKPOINT)
        done = int(metadata["step"])
    else:
        start, shipped = export.load(export.SHIPPED)
        metadata, done = {"started from": json.dumps(shipped)}, 0
    # After all the takes of a first run.
    plan = Plan(SETTINGS["steps"], SETTINGS["learning_rate"], SETTINGS["first_steps"], done)
    run(export.grown(start, Sizes()), studio, plan, result, metadata, arguments.jobs)
    export.ship(result if result.exists() else CHECKPOINT)
    validation.validate(studio, work / "validation", ROOT)


if __name__ == "__main__":
    main()
