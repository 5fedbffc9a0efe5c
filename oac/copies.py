"""Hands a user copies of the files that we ship, and spares the ones that they have edited."""

import os
from collections.abc import Mapping
from pathlib import Path

from oac_blocks.errors import InputError, require


def write_copies(files: Mapping[str, bytes], folder: Path, overwrite: bool) -> list[Path]:
    """Write `files`, by name, into `folder`. If one may not be replaced, none is written."""
    copies = {folder / name: text for name, text in sorted(files.items())}
    try:
        require(not folder.exists() or folder.is_dir(), f"{folder} is a file. Name a folder.")
        for path, text in copies.items():
            is_ours = path.is_file() and path.read_bytes() == text
            require(
                overwrite or is_ours or not os.path.lexists(path),
                f"{path} exists, and is not the example. Choose another folder, or pass "
                "--overwrite.",
            )
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in copies.items():
            path.write_bytes(text)
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Choose another folder."
        ) from error
    return list(copies)
