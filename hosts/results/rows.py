"""Streams a run's CSV files as arrays, a bounded piece at a time."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import numpy as np

from oac_blocks.errors import InputError, require
from oac_blocks.text import detect_encoding

_PIECE_CHARACTERS = 2**19
_LINE_CHARACTERS = 2**12


def read_rows(
    path: Path, columns: Mapping[str, str], optional: Collection[str] = ()
) -> Iterator[np.ndarray]:
    """Structured arrays of `columns`, which maps names to dtypes. An empty cell is NaN.

    A last line that was cut short is left out. The file may have been saved by a spreadsheet.
    Columns named in `optional`, which an older format lacks, are left out if the file has none.
    """
    damaged = f"{path.name} is damaged"
    with path.open(encoding=detect_encoding(path), errors="replace") as file:
        header = file.readline(_LINE_CHARACTERS).lower()
        separator = max(",;\t", key=header.count)
        names = [name.strip('\ufeff" \n') for name in header.split(separator)]
        columns = {name: columns[name] for name in columns if name in names or name not in optional}
        for name in columns:
            require(name in names, f"{damaged}: it has no column {name}.")
        wanted = [names.index(name) for name in columns]
        while text := file.read(_PIECE_CHARACTERS) + file.readline(_LINE_CHARACTERS):
            whole, _, last = text.rpartition("\n")
            if last.count(separator) < len(names) - 1:
                text = whole
            if lines := list(filter(None, _plain(text, separator).split("\n"))):
                try:
                    yield np.loadtxt(
                        lines, list(columns.items()), delimiter=",", usecols=wanted, ndmin=1
                    )
                except ValueError:
                    raise InputError(f"{damaged}: a row cannot be read.") from None


def _plain(text: str, separator: str) -> str:
    if separator != ",":
        text = text.replace(",", ".").replace(separator, ",")
    text = text.lower().replace('"', "") + "\n"
    if " " in text:  # those inside a cell stay, since they part the numbers of `missing_nodes`
        text = re.sub(r" *([,\n]) *", r"\1", text.lstrip())
    # Twice, since neighbouring empty cells share a comma.
    return text.replace(",,", ",nan,").replace(",,", ",nan,").replace(",\n", ",nan\n")
