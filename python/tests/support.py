"""What the tests share. `cargo xtask test scripts` builds the package and the program, and says where they are."""

import contextlib
import json
import os
import subprocess
import tempfile
import unittest
import wave
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ["TASTO_PROGRAM"]
DEMO = ROOT / "crates/media/demo/minuet.ogg"
RATE = 16000

decode = ["ffmpeg", "-v", "error", "-i", DEMO, "-t", "3.3", "-ar", str(RATE), "-f", "s16le", "-"]
SAMPLES = np.frombuffer(subprocess.run(decode, check=True, stdout=subprocess.PIPE).stdout, "<i2")


def write_wav(path, samples, rate=RATE):
    with wave.open(str(path), "wb") as file:
        file.setparams((samples.size // len(samples), 2, rate, 0, "NONE", ""))
        file.writeframes(samples.astype("<i2").tobytes())


def tasto_command(line):
    return subprocess.run([PROGRAM, "transcribe", *line.split()], capture_output=True, encoding="utf-8")


def report_of(line):
    return json.loads(tasto_command(f"{line} --format none --json-lines").stdout)


class InFolder(unittest.TestCase):
    """Each test works in a folder of its own, which has the demo's opening as take.wav."""

    def setUp(self):
        self.enterContext(contextlib.chdir(self.enterContext(tempfile.TemporaryDirectory())))
        write_wav("take.wav", SAMPLES)
