"""Paths as users type them."""

import os.path
from pathlib import Path


def user_path(name: Path | str) -> Path:
    """With `~` expanded. Unlike `Path.expanduser`, a name such as `~$data.csv` is left alone."""
    return Path(name if "\0" in str(name) else os.path.expanduser(name))  # noqa: PTH111
