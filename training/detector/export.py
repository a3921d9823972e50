"""Writes the weights for `dsp-core/src/network`, and a sample that tests it against this model."""

import numpy as np
import torch
from performances import ONSET
from tables import float_table, float_tables, table

from detector.batches import batch_of
from detector.inputs import frame_inputs
from detector.model import SOUNDING, Detector
from detector.pacing import AWAKE_FRAMES, Cells, pace
from detector.takes import Take
from detector.wiring import GATE_INPUTS, HISTORY_FRAMES, KEY_INPUTS, KEY_SENDERS, KEYS

WIRING = [KEY_INPUTS, GATE_INPUTS, KEY_SENDERS]
SAMPLE_FRAMES = 60
# As in the test that reads the sample.
OPENING = 0.5
# A verdict that rounding could turn would wake other keys in Rust.
SAFE_LOG_ODDS = 1e-3


def weights_of(detector: Detector) -> bytes:
    """In the order of `Detector.parameters`, which `Weights::read` follows."""
    return b"".join([*map(table, WIRING), *map(float_table, detector.parameters())])


def detector_from(weights: bytes) -> Detector:
    detector = Detector()
    for parameter, values in zip(detector.parameters(), float_tables(weights)[len(WIRING) :], strict=True):
        parameter.data.copy_(values.view_as(parameter))
    return detector


@torch.no_grad()
def sample_of(detector: Detector, take: Take) -> bytes | None:
    """The records of some frames; then, as f32, each frame's pedal heads and the heads of the keys that ran in it."""
    records = take.records(-HISTORY_FRAMES, HISTORY_FRAMES + SAMPLE_FRAMES)
    records[HISTORY_FRAMES:] = take.records(int(100 * take.performance.notes[0, ONSET]), SAMPLE_FRAMES)
    inputs, held_for = frame_inputs(records), np.zeros((SAMPLE_FRAMES, KEYS), np.int64)
    margins = detector.gate.margins(inputs) + [OPENING, 0]
    # Beliefs keep keys awake, so go round until they agree with the pacing.
    while True:
        batch, cells, rows = batch_of([inputs], [Cells(*pace(margins > 0, held_for))])
        heads = detector(batch)
        sounding = np.append(heads.live[rows, SOUNDING], -1)[cells.latest]
        if np.array_equal(held_for, believed := AWAKE_FRAMES * (sounding > 0)):
            break
        held_for = believed
    if min(np.abs(margins).min(), np.abs(sounding).min()) < SAFE_LOG_ODDS or not held_for.any():
        return None
    of_keys, of_frames = (
        torch.cat([heads.live, heads.offline], 1),
        torch.cat([heads.live_pedal, heads.offline_pedal], 1),
    )
    outputs = [np.r_[pedal, of_keys[rows[cells.frames == frame]].flatten()] for frame, pedal in enumerate(of_frames)]
    return records[HISTORY_FRAMES:].tobytes() + np.concatenate(outputs).astype("<f4").tobytes()


def sample(weights: bytes, takes: list[Take]) -> bytes:
    """Of rendered playing, since no recording may ship."""
    detector = detector_from(weights)
    drills = (take for take in takes if take.kind == "trial" and len(take.performance.notes) > 20)
    for take in drills:
        if found := sample_of(detector, take):
            return found
    raise SystemExit("error: no take gives a test sample, since none has a note that is heard plainly. Train longer.")
