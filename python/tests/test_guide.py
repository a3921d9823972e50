"""Every example of docs/guide/scripts.md runs."""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from support import DEMO, PROGRAM, ROOT, SAMPLES, InFolder, write_wav

PAGE = (ROOT / "docs/guide/scripts.md").read_text("utf-8")


def examples(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


class Guide(InFolder):
    def setUp(self):
        super().setUp()
        shutil.copy(DEMO, "minuet.ogg")
        os.mkdir("lessons")
        write_wav("lessons/monday.wav", SAMPLES)

    def test_python(self):
        names, printed = {}, io.StringIO()
        with contextlib.redirect_stdout(printed):
            for example in examples("python"):
                exec(example, names)
        self.assertIn("G major", printed.getvalue())
        self.assertIn("note_on", printed.getvalue())
        self.assertTrue(Path("minuet.musicxml").exists() and Path("midi/monday.mid").exists())

    def test_the_command_line(self):
        path = f"{Path(PROGRAM).parent}{os.pathsep}{os.environ['PATH']}"
        home = {"XDG_CONFIG_HOME": os.path.abspath("config"), "TASTO_TAKES": os.path.abspath("takes")}
        no_devices = {"ALSA_CONFIG_PATH": os.path.abspath("alsa.conf"), "JACK_DEFAULT_SERVER": "tasto-test-absent"}
        lines = [line for example in examples("sh") for line in example.splitlines() if line.startswith("tasto ")]
        self.assertGreater(len(lines), 3)
        for line in lines:
            with self.subTest(line):
                if line.startswith("tasto listen") and sys.platform != "linux":
                    self.skipTest("it would open this machine's MIDI port")
                environment = os.environ | home | no_devices | {"PATH": path}
                outcome = subprocess.run(["sh", "-c", line], env=environment, capture_output=True, encoding="utf-8")
                self.assertEqual(outcome.returncode, 0, outcome.stderr)

    def test_rust_is_what_the_front_pages_run(self):
        for example, crate in zip(examples("rust"), ["crates/transcript", "dsp-core"], strict=True):
            front_page = (ROOT / crate / "src/lib.rs").read_text("utf-8").split("//! ```\n")[1]
            shown = [line[4:] for line in front_page.splitlines() if not line.startswith("//! #")]
            self.assertEqual(example.splitlines(), shown)
