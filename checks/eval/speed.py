"""speed.py COMMAND...: Tasto's speed as ratios to its peers, in one run. The command runs benches/engine.rs."""

import os
import sys

from running import MODES, OFFLINE, empty_folder, run, run_peer, run_script

ROUNDS = 5
SOLVERS = {
    "solver": "Tasto, frame by frame",
    "numpy": "NumPy, frame by frame",
    "sklearn": "scikit-learn, frame by frame",
    "sklearn_batch": "scikit-learn, all frames at once",
}


def best_of(engine: list[str]) -> dict[str, float]:
    """The contenders take turns, and each keeps its best round, since other load only ever slows one."""
    folder = empty_folder("speed")
    best: dict[str, float] = {}

    def keep(lines: str) -> None:
        for name, value in map(str.split, lines.splitlines()):
            best[name] = min(float(value), best.get(name, float("inf")))

    for number in range(1, ROUNDS + 1):
        print(f"Round {number} of {ROUNDS}", file=sys.stderr)
        keep(run(*engine, folder))
        keep(run_peer("solvers.py", folder))
        keep(run_peer("run_basic_pitch.py", "time", folder, str(round(best["sample_rate"]))))
    return best


def report(best: dict[str, float]) -> None:
    print(f"\n{'Solver, 15 updates':34}{'µs a frame':>14}{'× Tasto':>16}")
    for name, title in SOLVERS.items():
        print(f"{title:34}{1e6 * best[name]:14.1f}{best[name] / best['solver']:16.1f}")

    seconds = {"Basic Pitch, one thread": best["basic_pitch"]}
    seconds |= {f"{mode}, one thread": best[mode] for mode in MODES if mode != OFFLINE}
    seconds[f"offline, {best['cores']:.0f} cores"] = best[OFFLINE]
    seconds["offline, for each core"] = best[OFFLINE] * best["cores"]
    print(f"\n{'Audio to notes':34}{'× real time':>14}{'× Basic Pitch':>16}")
    for title, taken in seconds.items():
        print(f"{title:34}{1 / taken:14.0f}{best['basic_pitch'] / taken:16.2f}")
    print(f"\nA live engine and the weights that all share: {best['first_instance_bytes'] / 1e6:.1f} MB\n")


def main() -> None:
    # Forcing an older kernel would slow NumPy, and flatter us.
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(name, None)
    report(best_of(sys.argv[1:]))


if __name__ == "__main__":
    run_script(main)
