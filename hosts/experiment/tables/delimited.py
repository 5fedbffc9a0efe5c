"""Reads a text table in one streaming pass, and refuses any cell that it would have to guess."""

import logging
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hosts.experiment import InputSettings
from hosts.experiment.tables.cells import is_comment, is_text, is_value, to_number
from hosts.experiment.tables.columns import select
from hosts.experiment.tables.layout import find_layout
from hosts.experiment.tables.separator import Row, find_separator, split
from hosts.experiment.tables.table import BATCH_CELLS, Table
from hosts.text import LEGACY, detect_encoding, read_lines
from oac_blocks.errors import InputError, require

_HEAD_LINES = 200
_HEAD_CHARACTERS = 100_000
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)

log = logging.getLogger(__name__)


def read_delimited(path: Path, settings: InputSettings, one_column: bool) -> Table:
    reader = _Reader(path, settings, one_column)
    table = Table(reader.names, reader.batches())
    if reader.doubtful_row is not None:
        meaning = "a missing value" if reader.width == 1 else "a blank row, and left out"
        log.warning(
            "%s: row %d is empty. It and any like it are read as %s. Write NaN for missing "
            "values, and remove blank rows.",
            *(path, reader.doubtful_row, meaning),
        )
    return table


class _Reader:
    def __init__(self, path: Path, settings: InputSettings, one_column: bool) -> None:
        self.path = path
        self.wanted = settings.columns
        #: The first row that may be either blank or all missing values.
        self.doubtful_row: int | None = None
        self.encoding = detect_encoding(path, settings.encoding)
        legacy = self.encoding == LEGACY
        head = self._head()
        self.separator = find_separator(path, head, settings.decimal, one_column)
        names = [column for column in self.wanted or () if isinstance(column, str)]
        rows = list(split(path, head, self.separator))
        found = find_layout(rows, self.separator, names, legacy)
        self.header, self.width, self.first_line = found.header, found.width, found.first_line
        if found.has_units:
            log.warning("%s: row %d is read as units, not values.", path, self.first_line - 1)
        if self.header:
            self._fit_header(self.header)
        self.indices, self.names = select(path, self.wanted, self.header, self.width, legacy)
        if not self.wanted:
            self._check_all_are_nodes([row for row in rows if row[0] >= self.first_line])
        self.decimal = settings.decimal or self._find_decimal()

    def batches(self) -> Iterator[np.ndarray]:
        values: list[float] = []
        for number, cells in self._rows():
            for index in self.indices:
                cell = cells[index]
                try:
                    value = float(cell) if self.decimal == "." and "_" not in cell else math.nan
                except ValueError:
                    value = math.nan
                values.append(value if math.isfinite(value) else self._value(number, index, cell))
            if len(values) >= BATCH_CELLS:
                yield np.array(values)
                values.clear()
        yield np.array(values)

    def _head(self) -> list[str]:
        head: list[str] = []
        filled = characters = 0
        for line in read_lines(self.path, self.encoding):
            head.append(line)
            filled += bool(line.strip()) and not is_comment(line)
            characters += len(line)
            if filled >= _HEAD_LINES or (characters > _HEAD_CHARACTERS and filled > 10):
                break
        require(filled > 0, f"{self.path} is empty. It needs a row for each value.")
        return head

    def _fit_header(self, header: list[str]) -> None:
        named = max(index + 1 for index, cell in enumerate(header) if cell.strip() or not index)
        self.width = max(named, min(self.width, len(header)))
        self.header = header[: self.width]

    def _check_all_are_nodes(self, rows: list[Row]) -> None:
        """Leave out a spreadsheet's empty margins, and refuse what pandas adds to a table."""
        rows = [row for row in rows if any(map(is_value, row[1]))]
        unused = {
            index
            for index in self.indices
            if not (self.header and self.header[index].strip())
            and not any("".join(cells[index : index + 1]).strip() for _, cells in self._rows())
        }
        used = [index for index in self.indices if index not in unused]
        require(bool(used), f"{self.path} has no rows of values.")
        if not self.header:
            unused -= set(range(used[0], used[-1]))
        self.names = [name for index, name in enumerate(self.names) if index not in unused]
        self.indices = [index for index in self.indices if index not in unused]
        if self.header:
            for index in self.indices:
                require(
                    bool(self.header[index].strip()),
                    f"{self.path}: column {index + 1} has no name, so it may be an index. "
                    "List the nodes' columns in input.columns.",
                )
        elif len(rows) > 2:
            first, labels = rows[0][1], [str(index) for index in range(self.width)]
            fractions = all("." in cell for _, cells in rows[1:] for cell in cells if cell)
            require(
                not (self.width > 1 and (first == labels and fractions))
                and not (
                    first == ["", *labels[:-1]] and [rows[1][1][0], rows[2][1][0]] == ["0", "1"]
                ),
                f"{self.path}: row {rows[0][0]} may be a header or values. In input.columns, give "
                'names, as in ["0", "1"], or for values give positions, as in [1, 2].',
            )

    def _find_decimal(self) -> str:
        """The mark that the first telling cell uses. A cell such as 1,234 does not tell."""
        usual = "," if self.separator == ";" else "."
        doubtful = None
        for number, cells in self._rows():
            for index in self.indices:
                cell = cells[index]
                if "." in cell or "," in cell:
                    marks = [mark for mark in ".," if to_number(cell, mark) is not None]
                    if len(marks) == 1:
                        return marks[0]
                    if marks and usual not in cell:
                        doubtful = doubtful or f"{self._place(number, index)}: {cell.strip()!r}"
        require(
            doubtful is None,
            f'{doubtful} may have a decimal or a thousands mark. Set input.decimal to "." or ",".',
        )
        return "." if self.separator != ";" else ","

    def _rows(self) -> Iterator[Row]:
        """The rows of values, each at least as wide as the table."""
        blanks, doubtful = 0, None
        lines = read_lines(self.path, self.encoding)
        for number, cells in split(self.path, lines, self.separator):
            if number < self.first_line or cells == self.header:
                continue
            if not "".join(cells).strip():
                blanks += 1
                doubtful = doubtful or (number if self.width == 1 or len(cells) > 1 else None)
                continue
            if is_comment(cells[0]) and (cells[0][1:2] in " " or not any(map(is_value, cells))):
                continue
            self.doubtful_row = doubtful
            if self.width == 1:
                # Leaving these out would shift this node's values against the other nodes'.
                yield from ((line, [""]) for line in range(number - blanks, number))
            blanks = 0
            if len(cells) < self.width or "".join(cells[self.width :]).strip():
                raise InputError(
                    f"{self.path}, row {number} has {len(cells)} cells where the table has "
                    f"{self.width}: {self.separator.join(cells)[:60]!r}. Remove the row, or give "
                    "it one cell for each column, with NaN for a missing value."
                )
            require(
                not _SUMMARY.fullmatch(cells[0].strip()),
                f"{self.path}, row {number} is a {cells[0]!r} row, not readings. Remove it.",
            )
            yield number, cells

    def _value(self, number: int, index: int, cell: str) -> float:
        value = to_number(cell, self.decimal)
        if value is not None:
            return value
        cure = "Correct it, or write NaN if the value is missing."
        if not is_text(cell):
            cure = f"The table's decimal mark is {self.decimal!r}; see input.decimal."
        elif self.width == 1 and number == self.first_line:
            cure += " If it is the header, remove the title above it."
        elif not self.wanted and self.width > 1:
            cure += " If the column is not a node's, list those that are in input.columns."
        raise InputError(f"{self._place(number, index)}: {cell[:40]!r} is not a number. {cure}")

    def _place(self, number: int, index: int) -> str:
        name = f" ({self.header[index].strip()[:40]})" if self.header else ""
        return f"{self.path}, row {number}, column {index + 1}{name}"
