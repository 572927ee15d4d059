"""The manual's measurements. `python -m benchmarks --help` lists them."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "tests"))  # The tests and the benchmarks share `jupyter_lab` and `usual_tools`.
