"""Finds the columns that `input.columns` names."""

import difflib
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from oac_blocks.errors import InputError, require
from oac_blocks.tables.settings import LONG_KEYS
from oac_blocks.text import LEGACY

Wanted = Sequence[str | int] | None

_CODE_PAGES: tuple[str, ...] = (
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp850",
)
_CODE_PAGES += ("cp866", "mac_roman", "iso8859_15", "koi8_r", "cp932", "gbk", "cp949", "big5")


def fold(name: str) -> str:
    """A name without its letter case, or the choice between spaces and underscores."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def matches(name: str, header: Sequence[str], legacy: bool = False) -> list[int]:
    """Where `name` stands in `header`: exactly, else loosely, else in another code page."""
    found = [index for index, cell in enumerate(header) if cell.strip() == name]
    folded = fold(name)
    found = found or [index for index, cell in enumerate(header) if fold(cell) == folded]
    if found or not legacy or name.isascii():
        return found
    raw = [cell.encode(LEGACY, "surrogateescape") for cell in header]
    for page in _CODE_PAGES:
        if found := matches(name, [cell.decode(page, "replace") for cell in raw]):
            break
    return found


def select(
    path: Path,
    wanted: Wanted,
    header: Sequence[str] | None,
    width: int,
    legacy: bool = False,
    key: str = "input.columns",
) -> tuple[list[int], list[str]]:
    """The index and the name of each wanted column. Positions in `wanted` count from 1."""
    indices: list[int] = []
    for column in wanted or ():
        if isinstance(column, int):
            require(
                1 <= column <= width,
                f"{key} has {column}, but the columns of {path} count from 1 to {width}.",
            )
            found = [column - 1]
        else:
            found = matches(column, header or (), legacy)
        if not found:
            raise InputError(f"{path} has no column {column!r}. {_cure(str(column), header, key)}")
        require(
            len(found) == 1,
            f"{path} has {len(found)} columns named {column!r}. Give positions in {key}.",
        )
        require(found[0] not in indices, f"input.columns names column {column!r} twice.")
        indices += found
    indices = indices or list(range(width))
    names = [(header[index].strip() if header else "") or str(index + 1) for index in indices]
    return indices, [name.encode(errors="replace").decode() for name in names]


def select_long(
    path: Path, wanted: Wanted, header: Sequence[str] | None, width: int, legacy: bool = False
) -> tuple[list[int], list[str]]:
    """As `select`, for the time, node and value columns of a long table."""
    found = [
        select(path, [column], header, width, legacy, f"input.{key}")
        for key, column in zip(LONG_KEYS, wanted or (), strict=True)
    ]
    indices = [index for (index,), _ in found]
    require(len(set(indices)) == 3, "The time, node and value must be three different columns.")
    return indices, [name for _, (name,) in found]


def _cure(name: str, header: Sequence[str] | None, key: str) -> str:
    if not header:
        return f"It has no header row; give positions in {key}, counting from 1."
    names = {fold(cell): cell.strip()[:40] for cell in header}
    near = difflib.get_close_matches(fold(name), names, 1)
    listed = ", ".join(map(repr, list(names.values())[:30])) + (", ..." if len(names) > 30 else "")
    guess = f"Did you mean {names[near[0]]!r}? " if near else ""
    return f"{guess}{key} can name: {listed}."
