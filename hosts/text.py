"""Reads text files."""

from pathlib import Path

from oac_blocks.errors import InputError, require


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> str:
    """The file's text."""
    try:
        require(path.stat().st_size <= max_bytes, f"{path} is over the limit of {max_bytes} bytes.")
        return path.read_text(encoding or "utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read {path}: {error}") from error
