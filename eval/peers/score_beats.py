"""score_beats.py PAIRS.json: prints mir_eval's beat F-measure of each pair, in percent.

A pair has a "reference" and an "estimate", each a list of seconds. An estimate may instead be the
path of raw 32-bit samples at 22,050 Hz, whose beats librosa then tracks with its default settings.
"""

import json
import sys
import warnings
from pathlib import Path

import mir_eval
import numpy as np


def librosa_beats(path: str) -> np.ndarray:
    import librosa

    _, beats = librosa.beat.beat_track(y=np.fromfile(path, "<f4"), sr=22050, units="time")
    return np.asarray(beats)


def f_measure(reference: list[float], estimate: list[float] | str) -> float:
    beats = librosa_beats(estimate) if isinstance(estimate, str) else np.array(estimate)
    return 100 * float(mir_eval.beat.f_measure(np.array(reference), beats))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps([f_measure(**pair) for pair in json.loads(Path(sys.argv[1]).read_text())]))
