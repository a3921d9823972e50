"""How well one performance matches another. `docs/engineering/measuring.md` defines each figure."""

from collections import Counter
from dataclasses import dataclass

import mir_eval
import numpy as np
from labels import Performance

FRAMES_PER_SECOND = 100
VELOCITY_TOLERANCE = 0.1
LIFT_TOLERANCE_SECONDS = 0.1
# A lift this near the end of a clip may only be where the clip was cut.
LAST_LIFT_SECONDS = 0.2
LONG_NOTE_SECONDS = 1.0

AVERAGED = ("onset", "precision", "recall", "offset", "velocity", "frame")
POOLED = ("pedal", "lifts", "cut")
DELAYS = {"p50": 50, "p95": 95}
COLUMNS = (*AVERAGED, *POOLED, *DELAYS)

# Percent, or milliseconds. None where there was nothing to measure.
Figures = dict[str, float | None]


@dataclass
class Score:
    """Of a clip, or of several."""

    averaged: dict[str, float]
    # The numerators and the denominators of the pooled figures.
    parts: Counter[str]
    wholes: Counter[str]
    delays_ms: list[float]

    @staticmethod
    def of_all(scores: list["Score"]) -> "Score":
        return Score(
            {name: float(np.mean([score.averaged[name] for score in scores])) for name in AVERAGED},
            sum((score.parts for score in scores), Counter()),
            sum((score.wholes for score in scores), Counter()),
            [delay for score in scores for delay in score.delays_ms],
        )

    def figures(self) -> Figures:
        figures: Figures = dict.fromkeys(COLUMNS)
        figures |= {name: 100 * share for name, share in self.averaged.items()}
        figures |= {name: 100 * self.parts[name] / whole for name, whole in self.wholes.items() if whole}
        if self.delays_ms:
            figures |= {name: float(np.percentile(self.delays_ms, rank)) for name, rank in DELAYS.items()}
        return {name: None if figure is None else round(figure, 1) for name, figure in figures.items()}


def compare(truth: Performance, found: Performance, sent: np.ndarray | None = None) -> Score:
    """`sent` has rows of (onset, pitch, the time at which the note was sent)."""
    played, heard = match(truth, found)
    notes, end = len(truth.onset) + len(found.onset), truth.offset.max()
    keys = np.union1d(truth.pitch, found.pitch)
    frames = sum(overlap(spans(truth)[truth.pitch == key], spans(found)[found.pitch == key], end) for key in keys)
    both, total = np.asarray(frames)
    averaged = {
        "onset": 2 * len(played) / notes,
        "precision": len(played) / max(len(found.onset), 1),
        "recall": len(played) / len(truth.onset),
        "offset": 2 * len(match(truth, found, with_offsets=True)[0]) / notes,
        "velocity": 2 * right_velocities(truth.velocity, played, found.velocity[heard]) / notes,
        "frame": float(both / max(total, 1)),
    }

    held = (truth.key_release - truth.onset)[played]
    is_long = held > LONG_NOTE_SECONDS
    is_cut = is_long & ((found.offset - found.onset)[heard] < held / 2)
    parts, wholes = Counter(cut=int(is_cut.sum())), Counter(cut=int(is_long.sum()))
    if truth.pedal is not None:
        pedals = truth.pedal, np.empty((0, 2)) if found.pedal is None else found.pedal
        parts["pedal"], wholes["pedal"] = map(int, overlap(*pedals, end))
        lifts = [pedal[pedal[:, 1] < end - LAST_LIFT_SECONDS, 1] for pedal in pedals]
        parts["lifts"] = 2 * len(mir_eval.util.match_events(*lifts, LIFT_TOLERANCE_SECONDS))
        wholes["lifts"] = sum(map(len, lifts))
    return Score(averaged, parts, wholes, [] if sent is None else delays_ms(truth, sent))


def spans(performance: Performance) -> np.ndarray:
    return np.column_stack([performance.onset, performance.offset])


def match(truth: Performance, found: Performance, with_offsets: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the notes that mir_eval pairs. It compares all with all, so it gets a key at a time."""
    pairs = []
    for key in np.intersect1d(truth.pitch, found.pitch):
        played, heard = np.flatnonzero(truth.pitch == key), np.flatnonzero(found.pitch == key)
        matching = mir_eval.transcription.match_notes(
            spans(truth)[played],
            np.ones(len(played)),
            spans(found)[heard],
            np.ones(len(heard)),
            offset_ratio=0.2 if with_offsets else None,
        )
        pairs += [(played[first], heard[second]) for first, second in matching]
    indices = np.array(pairs, int).reshape(-1, 2)
    return indices[:, 0], indices[:, 1]


def right_velocities(true: np.ndarray, played: np.ndarray, found: np.ndarray) -> int:
    """As `mir_eval.transcription_velocity` counts: the true ones span 0 to 1, and a line is fitted to them."""
    wanted = (true[played] - true.min()) / max(np.ptp(true), 1)
    line = np.column_stack([found, np.ones(len(found))])
    return int(np.sum(np.abs(line @ np.linalg.lstsq(line, wanted)[0] - wanted) < VELOCITY_TOLERANCE))


def overlap(first: np.ndarray, second: np.ndarray, end: float) -> np.ndarray:
    """The numerator and the denominator of F1, over the frames that two lists of spans cover."""
    covered = np.zeros((2, round(end * FRAMES_PER_SECOND)), bool)
    for frames, rows in zip(covered, (first, second), strict=True):
        for start, stop in np.rint(rows * FRAMES_PER_SECOND).astype(int):
            frames[start:stop] = True
    return np.array([2 * covered.all(axis=0).sum(), covered.sum()])


def delays_ms(truth: Performance, sent: np.ndarray) -> list[float]:
    onset, pitch, time = sent.T
    unknown = np.zeros(len(sent))
    played, heard = match(truth, Performance.of(np.column_stack([onset, onset, pitch, unknown, unknown]), None))
    return list(1000 * (time[heard] - truth.onset[played]))
