"""Onset F1 in each mode when the level or the tuning changes, and with a piano profile."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import labels
import numpy as np
from labels import Clip
from running import DATA, MODES, PROGRAM, empty_folder, run, run_script, transcribe
from score import print_row, score

# A gain in dB, and the pitch that A = 440 is moved to by playing faster or slower.
ALTERATIONS = {
    "as recorded": (0, 440),
    "-30 dB": (-30, 440),
    "+12 dB": (12, 440),
    "A = 426": (0, 426),
    "A = 432": (0, 432),
    "A = 446": (0, 446),
}
# A profile learns from this many clips of a set, the first by name, and is scored on the rest.
PROFILE_CLIPS = 3


def altered(clips: list[Clip], gain_db: int, speed: float) -> list[Clip]:
    """In 16 bits, and clipped like a real recorder's. The labels are tables, which `tasto learn` does not read."""
    folder, copies = empty_folder("conditions"), []
    for clip in clips:
        audio, table = clip.within(folder, ".wav"), clip.within(folder, ".tsv")
        audio.parent.mkdir(parents=True, exist_ok=True)
        effects = ["speed", str(speed), "gain", str(gain_db)]
        run("sox", "-V1", "--no-dither", Path(str(clip.recording)).absolute(), "-b", "16", audio, *effects)
        labels.write_table(table, labels.read(clip.labels).faster(speed))
        copies.append(Clip(clip.name, clip.set, table, audio))
    return copies


def onset_f1s(clips: list[Clip], options: Sequence[str | Path] = ()) -> list[float | None]:
    return [score(clips, transcribe(clips, mode, options))["all"]["onset"] for mode in MODES]


def report_profiles(clips: list[Clip], lesson_clips: int) -> None:
    folder, factory, learned = empty_folder("profile"), [], []
    for number, name in enumerate(sorted({clip.set for clip in clips})):
        members = [clip for clip in clips if clip.set == name]
        if others := members[lesson_clips:]:
            profile = folder / f"set-{number}.tasto"
            run(PROGRAM, "learn", *(str(clip.recording) for clip in members[:lesson_clips]), "-o", profile)
            factory.append(onset_f1s(others))
            learned.append(onset_f1s(others, ["--profile", profile]))
    for title, sets in (("factory", factory), (f"profile of {lesson_clips} clips", learned)):
        means = list(np.array(sets, float).mean(axis=0)) if sets else [None] * len(MODES)
        print_row(f"other clips, {title}", means)


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask conditions", description=__doc__)
    parser.add_argument("--recordings", type=Path, default=DATA / "recordings", metavar="FOLDER", help="as for eval")
    parser.add_argument(
        "--lesson-clips", type=int, default=PROFILE_CLIPS, metavar="N", help="of each set, to learn from"
    )
    parser.add_argument("--only-profiles", action="store_true", help="leave out the levels and tunings")
    arguments = parser.parse_args()
    clips = labels.find_recordings(arguments.recordings)
    print_row("", list(MODES))
    for name, (gain_db, hz) in () if arguments.only_profiles else ALTERATIONS.items():
        print_row(name, onset_f1s(altered(clips, gain_db, hz / 440)))
    report_profiles(altered(clips, 0, 1), arguments.lesson_clips)


if __name__ == "__main__":
    run_script(main)
