"""The form of a file of weights, which `templates/src/table.rs` reads."""

import struct

import numpy as np
import torch
from torch import Tensor


def table(values: np.ndarray) -> bytes:
    """Rows, columns and then the values, all in 16 little-endian bits."""
    array = np.atleast_2d(values).astype("<u2")
    return struct.pack("<HH", *array.shape) + array.tobytes()


def float_table(values: Tensor) -> bytes:
    return table(values.detach().bfloat16().contiguous().view(torch.uint16).numpy())


def float_tables(weights: bytes) -> list[Tensor]:
    tables, at = [], 0
    while at < len(weights):
        rows, columns = struct.unpack_from("<HH", weights, at)
        bits = np.frombuffer(weights, "<u2", rows * columns, at + 4)
        tables.append(torch.tensor(bits).view(torch.bfloat16).float().view(rows, columns))
        at += 4 + bits.nbytes
    return tables
