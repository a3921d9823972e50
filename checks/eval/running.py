"""Running Tasto and its peers. `cargo xtask` builds them, and says where they are in these variables."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from labels import BadInput, Clip, find_recordings

HERE = Path(__file__).resolve().parent
TARGET = Path(os.environ.get("TASTO_TARGET", HERE.parents[1] / "target"))
PROGRAM = Path(os.environ.get("TASTO_PROGRAM", TARGET / "release/tasto"))
DATA = Path(os.environ.get("TASTO_DATA", HERE.parents[1] / "data"))
PEERS_PYTHON = os.environ.get("TASTO_PEERS_PYTHON", sys.executable)
SOUNDFONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"

OFFLINE = "offline"
MODES = ("classic", "fast", "balanced", "accurate", OFFLINE)


def run(*command: str | Path) -> str:
    """What a program prints. Its warnings go to the terminal."""
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def run_peer(script: str, *arguments: str | Path) -> str:
    return run(PEERS_PYTHON, HERE / "peers" / script, *arguments)


def play_midi(midi: Path, wav: Path) -> Path:
    settings = ["--chorus=0", "--gain=0.5", "--sample-rate=44100", "--audio-file-format=float"]
    run("fluidsynth", "-n", "-i", "-q", "-o", "synth.dynamic-sample-loading=1", *settings, "-F", wav, SOUNDFONT, midi)
    return wav


def find_grands() -> list[Clip]:
    """The manual's clips whose labels have the pedal and the true ends of the notes."""
    return find_recordings(DATA / "recordings/smd") + find_recordings(DATA / "pianists/commons")


def empty_folder(name: str) -> Path:
    """A folder for what a measurement makes. It stays until the next run."""
    folder = TARGET / "eval" / name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def transcribe(clips: list[Clip], mode: str, options: Sequence[str | Path] = ()) -> Path:
    """Returns the folder of MIDI files."""
    estimates = empty_folder(mode)
    live = [] if mode == OFFLINE else ["--live", mode, "--sent"]

    def transcribe_clip(clip: Clip) -> None:
        midi = clip.within(estimates, ".mid")
        midi.parent.mkdir(parents=True, exist_ok=True)
        run(PROGRAM, "transcribe", Path(str(clip.recording)).absolute(), "-o", midi, *live, *options)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(transcribe_clip, clips))
    return estimates


def split_options(words: list[str]) -> tuple[list[str], list[str]]:
    """A script's own arguments, and those after -- for `tasto transcribe`."""
    split = words.index("--") if "--" in words else len(words)
    return words[:split], words[split + 1 :]


def run_script(main: Callable[[], None]) -> None:
    try:
        main()
    except (BadInput, OSError) as error:
        sys.exit(f"error: {error}")
    except subprocess.CalledProcessError as error:
        sys.exit(f"error: `{' '.join(map(str, error.cmd))}` failed")
