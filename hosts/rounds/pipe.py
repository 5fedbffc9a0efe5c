"""Reads one node's values from a pipe as they arrive, by the rules of an input table."""

import codecs
import io
import itertools
import math
import os
import select
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from hosts.experiment.inputs import load_table
from hosts.experiment.settings import InputSettings
from hosts.rounds.spool import chunks
from hosts.rounds.stream_feed import StreamFeed
from oac_blocks.errors import InputError, require
from oac_blocks.iq.npy_header import MAGIC
from oac_blocks.tables import columns
from oac_blocks.tables.cells import is_comment, is_value, to_number
from oac_blocks.tables.layout import find_layout
from oac_blocks.tables.separator import find_separator, split
from oac_blocks.text import LEGACY, MAX_LINE_CHARACTERS, detect_encoding

_NAME = Path("standard input")
#: Parsing holds the interpreter that the radio needs, so it is done a little at a time.
_READ_BYTES, _REST_SECONDS = 2048, 0.001
#: The layout is worked out from this much text, or from what has come when the writer first pauses.
_HEAD_BYTES, _PAUSE_SECONDS = 2**14, 0.2
_MOST_TITLE_LINES = 1000


def piped_values(node: int, descriptor: int, column: str | None) -> StreamFeed:
    """A feed that a thread fills from the open file `descriptor`, until that ends."""
    feed = StreamFeed(node)

    def fill() -> None:
        try:
            for values in read_pipe(descriptor, column):
                feed.put(values)
                feed.wait_for_room()
                time.sleep(_REST_SECONDS)
            feed.end()
        except InputError as error:
            feed.end(error)
        except OSError as error:
            feed.end(InputError(f"Cannot read {_NAME}: {error.strerror}."))

    threading.Thread(target=fill, daemon=True).start()
    return feed


def read_pipe(descriptor: int, column: str | None) -> Iterator[np.ndarray]:
    """The values of a text table's one column, or of a `.npy` array, in runs as they arrive."""
    head = os.read(descriptor, _HEAD_BYTES)
    while 0 < len(head) < _HEAD_BYTES and select.select([descriptor], [], [], _PAUSE_SECONDS)[0]:
        if not (more := os.read(descriptor, _HEAD_BYTES - len(head))):
            break
        head += more
    require(bool(head), f"{_NAME} is empty. It needs a row for each value.")
    pieces = itertools.chain([head], iter(lambda: os.read(descriptor, _READ_BYTES), b""))
    with tempfile.NamedTemporaryFile() as file:
        is_array = head.startswith(MAGIC)
        file.writelines(pieces if is_array else [head])
        file.flush()
        try:
            if is_array:
                table = load_table(InputSettings(file=file.name), one_column=True)
            else:
                encoding = detect_encoding(Path(file.name))
        except InputError as error:
            raise InputError(str(error).replace(file.name, str(_NAME))) from None
    if not is_array:
        yield from _values(_lines(pieces, encoding), column, encoding == LEGACY)
        return
    require(len(table.names) == 1 and not column, f"The array on {_NAME} must have one column.")
    yield from (table.read(start, stop)[0] for start, stop in chunks(table.rows))


def _lines(pieces: Iterable[bytes], encoding: str) -> Iterator[list[str]]:
    """The lines that each piece completes."""
    errors = "surrogateescape" if encoding == LEGACY else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    rest = ""
    for piece in itertools.chain(pieces, [b""]):
        *lines, rest = (rest + decoder.decode(piece, not piece)).split("\n")
        require(len(rest) < MAX_LINE_CHARACTERS, f"{_NAME} has a line that does not end.")
        lines += [rest] if rest and not piece else []
        yield [line.lstrip("\ufeff").rstrip("\x1a\0") + "\n" for line in lines]


def _values(groups: Iterator[list[str]], column: str | None, legacy: bool) -> Iterator[np.ndarray]:
    head: list[str] = []
    for lines in groups:
        head += lines
        if _holds_a_value(head) or len(head) > _MOST_TITLE_LINES:
            break
    require(_holds_a_value(head), f"{_NAME} has no rows of values.")
    reader, number = _ColumnReader(head, column, legacy), 0
    for lines in itertools.chain([head], groups):
        values: list[float] = []
        try:
            for offset, cells in split(_NAME, lines, reader.separator):
                values += reader.values(number + offset, cells)
        except InputError:
            yield np.array(values)  # the rows before a bad one are still sent
            raise
        number += len(lines)
        yield np.array(values)


def _holds_a_value(lines: list[str]) -> bool:
    spaced = str.maketrans(',;|"', "    ")
    plain = (line for line in lines if not is_comment(line.strip()))
    return any(is_value(word) for line in plain for word in line.translate(spaced).split())


class _ColumnReader:
    """Takes the wanted cell from each row. `head` is the first lines, which settle the layout."""

    def __init__(self, head: list[str], column: str | None, legacy: bool) -> None:
        self.separator = find_separator(_NAME, head, None, True)
        names = [column] if column else []
        layout = find_layout(
            list(split(_NAME, head, self.separator)), self.separator, names, legacy
        )
        indices, _ = columns.select(_NAME, names, layout.header, layout.width, legacy)
        require(
            len(indices) == 1,
            f"{_NAME} has {len(indices)} columns, and a node sends one. Give it a header row and "
            "name one with --column, or write one value on each line.",
        )
        self._layout, self._index, self._blanks = layout, indices[0], 0
        self._decimal: str | None = None
        for _, cells in split(_NAME, head[layout.first_line - 1 :], self.separator):
            self._learn_decimal("".join(cells[self._index : self._index + 1]))

    def values(self, number: int, cells: list[str]) -> list[float]:
        """The values that line `number` brings. In one column, blank lines before it are NaN."""
        layout = self._layout
        if number < layout.first_line or cells == layout.header:
            return []
        if not "".join(cells).strip():
            self._blanks += layout.width == 1
            return []
        if is_comment(cells[0]) and (cells[0][1:2] in " " or not any(map(is_value, cells))):
            return []
        if len(cells) < layout.width or "".join(cells[layout.width :]).strip():
            raise InputError(
                f"{_NAME}, row {number} has {len(cells)} cells where the table has {layout.width}."
            )
        gaps, self._blanks = [math.nan] * self._blanks, 0
        return [*gaps, self._number(number, cells[self._index])]

    def _number(self, number: int, cell: str) -> float:
        if "," not in cell and "_" not in cell and (self._decimal == "." or "." not in cell):
            try:
                if math.isfinite(plain := float(cell)):
                    return plain
            except ValueError:
                pass
        self._learn_decimal(cell)
        usual = "," if self.separator == ";" else "."
        value = to_number(cell, self._decimal or usual)
        if value is None:
            raise InputError(
                f"{_NAME}, row {number}: {cell[:40]!r} is not a number. Write NaN for a missing "
                "value, and keep to one decimal mark."
            )
        if not self._decimal and usual not in cell and ("." in cell or "," in cell):
            raise InputError(
                f"{_NAME}, row {number}: {cell.strip()!r} may have a decimal or a thousands mark. "
                f"Write decimals with {usual!r}, and no thousands marks."
            )
        return value

    def _learn_decimal(self, cell: str) -> None:
        """The first cell that only one mark explains settles it. One such as 1,234 does not."""
        if not self._decimal and ("." in cell or "," in cell):
            marks = [mark for mark in ".," if to_number(cell, mark) is not None]
            self._decimal = marks[0] if len(marks) == 1 else None
