"""Cuts the manual's clips, which clips.tsv lists, from the published data sets."""

import argparse
from fnmatch import fnmatch
from pathlib import Path

import labels
from labels import MIDI_SUFFIXES, NOT_AUDIO, BadInput
from running import DATA, HERE, run, run_script

SECONDS = 60


def find(files: list[Path], pattern: str) -> tuple[Path, Path] | None:
    """The recording and the MIDI file, which need not share a folder. Of several recordings, the largest."""
    named = [path for path in files if fnmatch(path.stem, pattern)]
    recordings = [path for path in named if path.suffix.lower() not in NOT_AUDIO]
    midi = [path for path in named if path.suffix.lower() in MIDI_SUFFIXES]
    return (max(recordings, key=lambda path: path.stat().st_size), midi[0]) if recordings and midi else None


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask clips", description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER", help="where the data sets are unpacked")
    parser.add_argument("-o", "--output", type=Path, default=DATA / "recordings", metavar="FOLDER")
    arguments = parser.parse_args()
    files = [path for folder in arguments.folders for path in labels.files_in(folder.absolute())]
    missing = []
    for name, published, rate, pedal in labels.read_cells(HERE / "clips.tsv")[1:]:
        audio, table = (arguments.output.absolute() / (name + suffix) for suffix in (".flac", ".tsv"))
        if audio.exists() and table.exists():
            print(f"{audio} is there already")
        elif found := find(files, published):
            performance = labels.read_midi(found[1], with_pedal=pedal == "yes").until(SECONDS)
            audio.parent.mkdir(parents=True, exist_ok=True)
            form = ["-t", str(SECONDS), "-ac", "1", "-ar", rate, "-sample_fmt", "s16"]
            run("ffmpeg", "-nostdin", "-v", "error", "-y", "-i", found[0], *form, audio)
            labels.write_table(table, performance)
            print(f"{found[0]} -> {audio}")
        else:
            missing.append(published)
    if missing:
        raise BadInput(f"no recording and MIDI file were found for {', '.join(missing)}")


if __name__ == "__main__":
    run_script(main)
