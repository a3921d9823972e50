"""Runs Basic Pitch's ONNX model on one thread, with its default settings.

run_basic_pitch.py time FOLDER RATE  seconds for each second of FOLDER/audio.f32
run_basic_pitch.py transcribe JOBS   each line of this file is a recording, a tab, and the MIDI file to write
"""

import contextlib
import logging
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
import soundfile
from threadpoolctl import threadpool_limits


def load() -> tuple[Any, Any]:
    # On import it warns of each runtime that is not installed.
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    from basic_pitch import FilenameSuffix, build_icassp_2022_model_path
    from basic_pitch.inference import Model, predict

    path = build_icassp_2022_model_path(FilenameSuffix.onnx)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    model = Model(path)
    model.model = onnxruntime.InferenceSession(str(path), options, ["CPUExecutionProvider"])
    threadpool_limits(1)
    return predict, model


def main() -> None:
    task, source = sys.argv[1], Path(sys.argv[2])
    predict, model = load()

    def transcribe(path: Path) -> Any:  # noqa: ANN401
        with contextlib.redirect_stdout(None):
            return predict(path, model)[1]

    if task == "time":
        rate = int(sys.argv[3])
        audio, clip = np.fromfile(source / "audio.f32", "<f4"), source / "audio.wav"
        # A first, short run loads and compiles what it needs, which is not counted.
        for samples in (audio[: 3 * rate], audio):
            soundfile.write(clip, samples, rate, "FLOAT")
            start = time.perf_counter()
            transcribe(clip)
        print("basic_pitch", (time.perf_counter() - start) * rate / len(audio))
    else:
        for line in source.read_text("utf-8").splitlines():
            clip, target = map(Path, line.split("\t"))
            target.parent.mkdir(parents=True, exist_ok=True)
            transcribe(clip).write(str(target))


if __name__ == "__main__":
    main()
