"""Writes the weights for `dsp-core/src/network`, and a sample that tests it against this model."""

import struct
from pathlib import Path

import numpy as np
import torch
from batches import Take, with_history
from model import Detector, frame_inputs
from performances import ONSET
from torch import Tensor, nn
from wiring import KEYS

SAMPLE_FRAMES = 40
SAMPLE_KEY_STEP = 3


def table(values: Tensor) -> bytes:
    """Rows and columns as u32, then the values as f32, all little-endian."""
    array = np.atleast_2d(values.detach().numpy()).astype("<f4")
    return struct.pack("<II", *array.shape) + array.tobytes()


def layer(module: nn.Linear | nn.LSTM) -> bytes:
    if isinstance(module, nn.LSTM):
        from_input, from_state, *biases = module.parameters()
        return table(from_input) + table(biases[0] + biases[1]) + table(from_state)
    return b"".join(map(table, module.parameters()))


def write_atomically(path: Path, content: bytes) -> None:
    path.with_suffix(".part").write_bytes(content)
    path.with_suffix(".part").replace(path)


@torch.no_grad()
def export(detector: Detector, takes: list[Take], assets: Path) -> None:
    tables = [detector.key_inputs, detector.key_senders, detector.key_bias]
    # In the order of `Detector.__init__`, which `Weights::read` follows.
    layers = [layer(module) for module in detector.children() if isinstance(module, nn.Linear | nn.LSTM)]
    write_atomically(assets / "detector.weights", b"".join([*map(table, tables), *layers]))

    take = next(take for take in takes if len(take.labels.performance.notes))
    features = take.records["features"][int(100 * take.labels.performance.notes[0, ONSET]) :]
    sample = torch.from_numpy(with_history(features, 0, SAMPLE_FRAMES).copy())[None]
    heads = detector(frame_inputs(sample, torch.float32), torch.arange(KEYS)[None])
    outputs = torch.cat([heads.live, heads.offline], 2)[::SAMPLE_KEY_STEP].transpose(0, 1).contiguous()
    write_atomically(
        assets / "detector.sample", features[:SAMPLE_FRAMES].tobytes() + outputs.numpy().astype("<f4").tobytes()
    )
