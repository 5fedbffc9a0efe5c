"""A table as rows of cells that are still text."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from oac_blocks.errors import require
from oac_blocks.tables.cells import is_comment
from oac_blocks.tables.separator import Row, find_separator, split
from oac_blocks.tables.settings import TableSettings
from oac_blocks.text import LEGACY, detect_encoding, read_lines

#: The layout is worked out from this many rows that are neither blank nor comments.
HEAD_ROWS = 200
_HEAD_CHARACTERS = 100_000


@dataclass(frozen=True)
class Sheet:
    """The cells of a text file, or of one sheet of a workbook.

    Attributes:
        head: its first rows.
        rows: starts a pass over all of them.
        decimal: the decimal mark, if it is known.
        legacy: whether the file is in a code page, so that names may be garbled.
        quoted: the numbers of those first rows that start with a quotation mark.
    """

    path: Path
    head: list[Row]
    rows: Callable[[], Iterator[Row]]
    separator: str
    decimal: str | None
    legacy: bool = False
    quoted: frozenset[int] = frozenset()
    warnings: list[str] = field(default_factory=list)


def text_sheet(path: Path, settings: TableSettings, one_column: bool) -> Sheet:
    encoding = detect_encoding(path, settings.encoding)
    head = _first_lines(path, encoding)
    separator = find_separator(path, head, settings.decimal, one_column)
    return Sheet(
        path,
        list(split(path, head, separator)),
        lambda: split(path, read_lines(path, encoding), separator),
        separator,
        settings.decimal,
        encoding == LEGACY,
        frozenset(number for number, line in enumerate(head, 1) if line.startswith('"')),
    )


def _first_lines(path: Path, encoding: str) -> list[str]:
    head: list[str] = []
    filled = characters = 0
    for line in read_lines(path, encoding):
        head.append(line)
        filled += bool(line.strip()) and not is_comment(line)
        characters += len(line)
        if filled >= HEAD_ROWS or (characters > _HEAD_CHARACTERS and filled > 10):
            break
    require(filled > 0, f"{path} is empty. It needs a row for each value.")
    return head
