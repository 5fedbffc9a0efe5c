"""Paths as users type them."""

import os.path
from os import PathLike
from pathlib import Path


def user_path(name: str | PathLike[str]) -> Path:
    """With `~` expanded. Unlike `Path.expanduser`, a name such as `~$data.csv` is left alone."""
    return Path(name if "\0" in str(name) else os.path.expanduser(name))  # noqa: PTH111


def optional_path(name: str | PathLike[str] | None) -> Path | None:
    return None if name is None else user_path(name)
