"""Beats and chords against people's labels. docs/engineering/measuring.md defines the figures."""

from typing import Any

import mir_eval
import numpy as np

Records = list[dict[str, str]]
BEAT_WINDOW_SECONDS = 0.07
# Where mir_eval's name for a kind of chord is not ours.
KINDS = {"": "maj", "m": "min", "m7": "min7", "m7b5": "hdim7"}
KINDS |= {"6": "maj6", "m6": "min6", "m9": "min9", "add9": "maj(9)", "7sus4": "sus4(b7)"}


def counting(metre: str) -> tuple[int, bool]:
    """The beats in a bar, and whether they are dotted."""
    top = int(metre.partition("/")[0])
    is_compound = top > 3 and top % 3 == 0
    return top // 3 if is_compound else top, is_compound


def compare_beats(labels: Records, tempo: dict[str, Any] | None) -> dict[str, float]:
    figures = {}
    end = float(labels[-1]["time"]) + BEAT_WINDOW_SECONDS
    for name, wanted in (("beat", labels), ("downbeat", [label for label in labels if label["downbeat"] == "1"])):
        truth, found = (
            np.array([float(label["time"]) for label in wanted]),
            np.array(tempo[f"{name}s"] if tempo else []),
        )
        figures[name] = mir_eval.beat.f_measure(truth, found[found < end], BEAT_WINDOW_SECONDS) if len(found) else 0.0
    return figures | {"metre": float(tempo is not None and counting(tempo["metre"]) == counting(labels[0]["metre"]))}


def label_of(name: str) -> str:
    """A chord's name as mir_eval writes it, without its bass."""
    chord = name.partition("/")[0]
    root = chord[0] + chord[1:3][: len(chord[1:3]) - len(chord[1:3].lstrip("#b"))]
    kind = chord.removeprefix(root)
    return f"{root}:{KINDS.get(kind, kind)}"


def compare_chords(labels: Records, chords: list[dict[str, Any]]) -> dict[str, float]:
    columns = ("root", "majmin", "sevenths")
    if not chords:
        return dict.fromkeys(columns, 0.0)
    true_spans, spans = (np.array([[float(it["start"]), float(it["end"])] for it in own]) for own in (labels, chords))
    names = [label_of(chord["name"]) for chord in chords]
    scores = mir_eval.chord.evaluate(true_spans, [label["chord"] for label in labels], spans, names)
    return {column: scores[column] for column in columns}
