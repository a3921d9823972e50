"""python_speed.py: the Python package's time as a multiple of the command line's, for the same recording and file."""

import os
import sys
import time
from collections.abc import Callable

import numpy as np
import tasto
from running import HERE, PROGRAM, empty_folder, run, run_script

ROUNDS = 5
RATE = 44100
MOST = 1.05


def clocks() -> tuple[float, float]:
    """The time on the wall, and on the processor for this process and its children."""
    return time.perf_counter(), sum(os.times()[:4])


def main() -> None:
    folder, demo = empty_folder("python"), HERE.parents[1] / "crates/media/demo/minuet.ogg"
    recording, raw, midi = folder / "minute.wav", folder / "minute.s16le", folder / "minute.mid"
    run("ffmpeg", "-v", "error", "-stream_loop", "4", "-i", demo, "-t", "60", "-ac", "2", "-ar", str(RATE), recording)
    run("ffmpeg", "-v", "error", "-i", recording, "-f", "s16le", raw)
    samples = np.fromfile(raw, "<i2").reshape(-1, 2)
    contenders: dict[str, Callable[[], object]] = {
        "The command line": lambda: run(PROGRAM, "transcribe", recording, "-o", midi),
        "Python, a file": lambda: tasto.transcribe(recording).save(midi),
        "Python, an array": lambda: tasto.transcribe(samples, RATE).save(folder / "array.mid"),
    }
    # They take turns, and each keeps its best round, since other load only ever slows one.
    best = {name: np.full(2, np.inf) for name in contenders}
    for _ in range(ROUNDS):
        for name, work in contenders.items():
            before = clocks()
            work()
            best[name] = np.minimum(best[name], np.subtract(clocks(), before))

    ratios = {name: taken / best["The command line"] for name, taken in best.items()}
    print(f"\n{'A minute to MIDI':20}{'Seconds':>10}{'Ratio':>8}{'Processor':>12}{'Ratio':>8}")
    for name, (wall, processor) in best.items():
        print(f"{name:20}{wall:10.2f}{ratios[name][0]:8.3f}{processor:12.2f}{ratios[name][1]:8.3f}")
    if max(ratio[0] for ratio in ratios.values()) > MOST:
        sys.exit(f"error: Python takes more than {MOST} times as long as the command line")


if __name__ == "__main__":
    run_script(main)
