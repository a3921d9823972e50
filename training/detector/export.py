"""The detector's file of weights, and a sample that tests `dsp-core/src/network` against this model."""

from pathlib import Path

import numpy as np
import torch
import weights
from weights import Metadata, Tensors

from detector.batches import batch_of
from detector.inputs import RECORD, with_history
from detector.model import PACE_INPUTS, SOUNDING, Detector, Sizes
from detector.pacing import AWAKE_FRAMES, Cells, asleep, pace
from detector.wiring import GATE_INPUTS, KEY_INPUTS, KEY_SENDERS, KEYS

SHIPPED = weights.ASSETS / "detector.safetensors"
# A verdict that rounding could turn would wake other keys in Rust.
SAFE_LOG_ODDS, SAFE_IN_INTEGERS = 1e-3, 0.01


def save(path: Path, detector: Detector, metadata: Metadata) -> None:
    tables = {
        "key_inputs": KEY_INPUTS[:, : detector.sizes.key_inputs],
        "gate_inputs": GATE_INPUTS,
        "key_senders": KEY_SENDERS,
    }
    wiring = {f"wiring.{name}": torch.from_numpy(table.astype(np.uint16)) for name, table in tables.items()}
    weights.save(path, weights.rounded(detector) | wiring, metadata)


def load(path: Path) -> tuple[Detector, Metadata]:
    tensors, metadata = weights.load(path)
    layers = "embed", "scene_to_key", "live_mlp.hidden", "offline_mlp.hidden", "live", "live_pedal"
    embed, scene, *others = (tensors[f"{layer}.weight"].shape for layer in layers)
    detector = Detector(Sizes(embed[1] - PACE_INPUTS, embed[0], scene[1], *(shape[0] for shape in others)))
    detector.load_state_dict({name: tensor for name, tensor in tensors.items() if not name.startswith("wiring.")})
    return detector, metadata


@torch.no_grad()
def grown(small: Detector, sizes: Sizes) -> Detector:
    """A larger one that gives the same answers: its new units start at random, and nothing old listens to them yet."""
    large = Detector(sizes)
    for (name, new), old in zip(large.named_parameters(), small.parameters(), strict=True):
        if name == "embed.weight":
            # The inputs that are not wired come last.
            gap = old.new_zeros(len(old), new.shape[1] - old.shape[1])
            old = torch.cat([old[:, :-PACE_INPUTS], gap, old[:, -PACE_INPUTS:]], 1)
        gates, columns = 4 if "lstm" in name else 1, [it.shape[1] if it.ndim == 2 else 1 for it in (new, old)]
        rows = new.view(gates, len(new) // gates, columns[0])[:, : len(old) // gates]
        rows.zero_()[..., : columns[1]] = old.view(gates, len(old) // gates, columns[1])
    return large


@torch.no_grad()
def outputs_of(detector: Detector, records: np.ndarray, opening: float) -> np.ndarray | None:
    """Each frame's pedal heads, and then the heads of the keys that ran in it."""
    held_for, margins = np.zeros((len(records), KEYS), np.int64), detector.gate.margins(records) + [opening, 0]
    # Beliefs keep keys awake, so go round until they agree with the pacing.
    while True:
        paced = Cells(*pace(margins > 0, held_for, asleep()))
        batch, lanes, cells, rows = batch_of([with_history(records, 0, len(records))], [paced])
        heads = detector(batch, lanes, detector.blank())[0]
        sounding = np.append(heads.live[rows, SOUNDING], -1)[cells.latest]
        if np.array_equal(held_for, believed := AWAKE_FRAMES * (sounding > 0)):
            break
        held_for = believed
    if np.abs(margins).min() < SAFE_LOG_ODDS or np.abs(sounding).min() < SAFE_IN_INTEGERS:
        return None
    of_keys = torch.cat([heads.live, heads.offline], 1)
    of_frames = torch.cat([heads.live_pedal, heads.offline_pedal], 1)
    outputs = [np.r_[pedal, of_keys[rows[cells.frames == frame]].flatten()] for frame, pedal in enumerate(of_frames)]
    return np.concatenate(outputs)


def sample(detector: Detector) -> Tensors:
    """For the frames of the shipped sample, which are of rendered playing."""
    # Training may have lowered it.
    torch.set_float32_matmul_precision("highest")
    frames = weights.load(weights.sample_path(SHIPPED))[0]
    records = np.zeros(len(frames["levels"]), RECORD)
    records["level"], records["features"] = frames["levels"].numpy(), frames["features"].numpy()
    for opening in np.arange(0.5, 2, 1 / 16):
        if (outputs := outputs_of(detector, records, opening)) is not None:
            return frames | {"opening": torch.tensor([opening]).float(), "outputs": torch.from_numpy(outputs)}
    raise SystemExit("error: these weights leave a key of the sample undecided. Train a few more steps.")


def ship(source: Path, target: Path = SHIPPED) -> None:
    detector, metadata = load(source)
    weights.save(weights.sample_path(target), sample(detector), {})
    save(target, detector, metadata)
