"""Files of named tensors, in the safetensors format. `crates/nn` reads them."""

import subprocess
from pathlib import Path

import safetensors.torch
import torch
from audio import write_atomically
from torch import Tensor, nn

ROOT = Path(__file__).resolve().parents[1]
ASSETS = ROOT / "templates/assets"

Tensors = dict[str, Tensor]
Metadata = dict[str, str]


def save(path: Path, tensors: Tensors, metadata: Metadata) -> None:
    whole = {name: tensor.detach().cpu().contiguous() for name, tensor in tensors.items()}
    write_atomically(path, safetensors.torch.save(whole, metadata))


def load(path: Path) -> tuple[Tensors, Metadata]:
    with safetensors.safe_open(path, "pt") as file:
        return {name: file.get_tensor(name) for name in file.keys()}, file.metadata() or {}


def rounded(network: nn.Module) -> Tensors:
    """Its weights as they ship."""
    return {name: tensor.to(torch.bfloat16) for name, tensor in network.state_dict().items()}


def sample_path(weights: Path) -> Path:
    """Of inputs and the trainer's outputs for them, which the product is tested against."""
    return weights.with_suffix(".sample.safetensors")


def commit() -> str:
    """That of this checkout, to say which trainer made the weights."""
    found = subprocess.run(["git", "describe", "--always", "--dirty"], cwd=ROOT, capture_output=True, text=True)
    return found.stdout.strip() or "unknown"
