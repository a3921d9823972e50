"""Puts a checkpoint of the detector in `templates/assets`, with the sample that tests it. The next build uses it."""

import argparse
from pathlib import Path

from detector import export

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", type=Path, help="a detector.safetensors that rebuild.py wrote")
    export.ship(parser.parse_args().checkpoint)
