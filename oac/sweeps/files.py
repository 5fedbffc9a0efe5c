"""Writes rows as CSV, and keeps earlier results from being overwritten."""

import csv
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from oac_blocks.errors import InputError, require


def require_free(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    """Refuse, before any work, a folder that cannot take `names`. Nothing is created."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    except OSError as error:
        raise InputError(f"Cannot use {folder}: {error.strerror}. Give another --out.") from error
    require(nearest.is_dir(), f"{nearest} is a file. Give --out a folder.")
    require(os.access(nearest, os.W_OK), f"Cannot write in {nearest}. Give another --out.")
    for path in (folder / name for name in names):
        require(not path.is_dir(), f"{path} is a folder. Give another --out.")
        require(
            overwrite or not os.path.lexists(path),
            f"{path} exists. Give another --out, or --overwrite to replace it.",
        )


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """An unknown value is an empty cell."""
    columns = list(dict.fromkeys(name for row in rows for name in row))
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict | bool):
        return json.dumps(value, ensure_ascii=False, default=str)
    # A spreadsheet would run such text as a formula.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
