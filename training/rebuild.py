"""Trains the detector as `detector/settings.toml` says, and puts it in `templates/assets`. Run it again to resume."""

import argparse
import json
import pickle
import shutil
import subprocess
import tomllib
import warnings
from functools import lru_cache
from pathlib import Path

import torch
import weights
from audio import write_atomically
from detector import export, validation
from detector.model import Detector, Sizes
from detector.studio import HELD_OUT, Studio
from detector.takes import Pool, Take
from detector.train import train, train_gate
from fitting import Plan
from weights import ASSETS, ROOT, Metadata

SETTINGS = tomllib.loads((ROOT / "training/detector/settings.toml").read_text())
CHECKPOINT = ROOT / "training/detector/checkpoint.safetensors"
VERSION = "3"
TOOL = "tasto-templates-tools"
# Takes are rendered in lots of this many pairs.
LOT = 8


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


def run(detector: Detector, pool: Pool, plan: Plan, result: Path, metadata: Metadata) -> None:
    """Keeps the weights so far in `result`."""

    @lru_cache(1)
    def takes_of(lot: int) -> list[Take]:
        pool.refresh(plan.seed + SETTINGS["least_pairs"] + lot * LOT, SETTINGS["least_pairs"], SETTINGS["most_pairs"])
        return [take for take in pool.takes if take.is_in_key]

    def takes_at(step: int) -> list[Take]:
        return takes_of(step // (LOT * SETTINGS["steps_per_pair"]))

    about = metadata | {
        "version": VERSION,
        "commit": weights.commit(),
        "settings": json.dumps(SETTINGS | {"steps": plan.steps}),
    }
    for step, mean in train(detector, takes_at, plan, SETTINGS["cells"], result.with_suffix(".pt")):
        export.save(result, mean, about | {"step": str(step)})


def from_scratch(pool: Pool, work: Path) -> Path:
    """New weights, for a new dictionary."""
    detector, result = Detector(Sizes()), work / "first.safetensors"
    if not result.exists() or int(weights.load(result)[1]["step"]) < SETTINGS["first_steps"]:
        if not result.exists():
            pool.refresh(SETTINGS["most_pairs"], SETTINGS["most_pairs"], SETTINGS["most_pairs"])
        train_gate(detector.gate, pool.takes, Plan(SETTINGS["gate_steps"], SETTINGS["gate_learning_rate"]), work)
        run(detector, pool, Plan(SETTINGS["first_steps"], SETTINGS["first_learning_rate"]), result, {})
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that docs/engineering/data.md describes")
    parser.add_argument("--work", type=Path, default=ROOT / "target/training", help="for takes and checkpoints")
    parser.add_argument("--from-scratch", action="store_true", help="make a new dictionary, gate and detector")
    parser.add_argument("--jobs", type=int, default=1, help="takes to render at once")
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
    studio = read_studio(data, work)
    pool, result = Pool(studio, work / TOOL, work / "takes", arguments.jobs), work / "detector.safetensors"

    torch.manual_seed(0)
    if arguments.from_scratch:
        start, metadata, done = export.load(from_scratch(pool, work))[0], {"started from": "scratch"}, 0
    elif CHECKPOINT.exists():
        start, metadata = export.load(CHECKPOINT)
        done = int(metadata["step"])
    else:
        start, shipped = export.load(export.SHIPPED)
        metadata, done = {"started from": json.dumps(shipped)}, 0
    # After all the takes of a first run.
    seed = SETTINGS["first_steps"]
    run(
        export.grown(start, Sizes()),
        pool,
        Plan(SETTINGS["steps"], SETTINGS["learning_rate"], seed, done),
        result,
        metadata,
    )
    export.ship(result if result.exists() else CHECKPOINT)
    validation.validate(studio, work / "validation", ROOT)


if __name__ == "__main__":
    main()
