"""Where the notebooks and data are: beside the package in a clone, inside it once installed."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
IN_CLONE = not (_PACKAGE / "_shipped").is_dir()
ROOT = _PACKAGE.parent if IN_CLONE else _PACKAGE / "_shipped"
DATA = ROOT / "data"
NOTEBOOKS = ROOT / "notebooks"
