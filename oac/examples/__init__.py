"""Example programs, and where the example experiments are kept."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IN_WHEEL = _PACKAGE / "experiments"

EXPERIMENTS = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent / "experiments"
