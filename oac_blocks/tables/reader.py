"""Reads a sheet's cells as numbers in one streaming pass, and refuses any that need a guess."""

import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from oac_blocks.errors import InputError, require
from oac_blocks.tables.cells import is_comment, is_missing, is_text, is_value, to_number
from oac_blocks.tables.columns import select, select_long
from oac_blocks.tables.headings import looks_like_an_id
from oac_blocks.tables.layout import find_layout
from oac_blocks.tables.long import LONG_CURE, Reading
from oac_blocks.tables.row_names import find_row_names
from oac_blocks.tables.separator import Row
from oac_blocks.tables.settings import TableSettings
from oac_blocks.tables.sheet import Sheet
from oac_blocks.tables.table import BATCH_CELLS

_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)


class CellReader:
    """Finds a sheet's header, columns and decimal mark, and then gives its numbers.

    Attributes:
        names: of the chosen columns; for a long table, of the time, the node and the value.
    """

    def __init__(self, sheet: Sheet, settings: TableSettings) -> None:
        self._sheet, self.path, self.separator = sheet, sheet.path, sheet.separator
        self.wanted = settings.long_columns or settings.columns
        self._warnings = list(sheet.warnings)
        #: The first row that may be either blank or all missing values.
        self._doubtful_row: int | None = None
        self._missing_words = {
            word.strip().casefold() for word in settings.missing or () if isinstance(word, str)
        }
        self._row_names = find_row_names(sheet)
        names = [column for column in self.wanted or () if isinstance(column, str)]
        rows = list(self._mended(sheet.head))
        found = find_layout(rows, self.separator, names, sheet.legacy)
        self.header, self.width, self.first_line = found.header, found.width, found.first_line
        if found.has_units:
            self._warn(f"row {self.first_line - 1} is read as units, not values.")
        if self._row_names and not self._row_names.is_sure:
            self._warn("the header is one cell short, so the first column is read as row names.")
        if self.header:
            self._fit_header(self.header)
        choose = select_long if settings.long_columns else select
        self.indices, self.names = choose(
            self.path, self.wanted, self.header, self.width, sheet.legacy
        )
        if not self.wanted:
            if self._row_names:
                del self.indices[0], self.names[0]
            self._check_all_are_nodes([row for row in rows if row[0] >= self.first_line])
        self.decimal = sheet.decimal or self._find_decimal(
            self.indices[-1:] if settings.long_columns else self.indices
        )

    @property
    def warnings(self) -> list[str]:
        """Complete once the numbers have been read."""
        if self._doubtful_row is None:
            return self._warnings
        meaning = "a missing value" if self.width == 1 else "a blank row, and left out"
        return self._warnings + [
            f"{self.path}: row {self._doubtful_row} is empty. It and any like it are read as "
            f"{meaning}. Write NaN for missing values, and remove blank rows."
        ]

    def batches(self) -> Iterator[np.ndarray]:
        """The chosen columns' values, in runs of whole rows."""
        values: list[float] = []
        for number, cells in self._rows():
            values += [self._value(number, index, cells[index]) for index in self.indices]
            if len(values) >= BATCH_CELLS:
                yield np.array(values)
                values.clear()
        yield np.array(values)

    def readings(self) -> Iterator[Reading]:
        """The rows of a long table."""
        time, node, value = self.indices
        for number, cells in self._rows():
            yield Reading(
                number,
                self._key(number, time, cells[time]),
                str(self._key(number, node, cells[node])),
                self._value(number, value, cells[value]),
            )

    def _warn(self, text: str) -> None:
        self._warnings.append(f"{self.path}: {text}")

    def _mended(self, rows: Iterable[Row]) -> Iterator[Row]:
        """With an empty heading over R's row names, and NaN for the user's own missing words."""
        names, words = self._row_names, self._missing_words
        for number, cells in rows:
            if names and names.is_short and number == names.header_row:
                cells = ["", *cells]
            if words:
                cells = ["NaN" if cell.strip().casefold() in words else cell for cell in cells]
            yield number, cells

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

    def _find_decimal(self, indices: list[int]) -> str:
        """The mark that the first telling cell uses. A cell such as 1,234 does not tell."""
        usual = "," if self.separator == ";" else "."
        doubtful = None
        for number, cells in self._rows():
            for index in indices:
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
        for number, cells in self._mended(self._sheet.rows()):
            if number < self.first_line or cells == self.header:
                continue
            if not "".join(cells).strip():
                blanks += 1
                doubtful = doubtful or (number if self.width == 1 or len(cells) > 1 else None)
                continue
            if is_comment(cells[0]) and (cells[0][1:2] in " " or not any(map(is_value, cells))):
                continue
            self._doubtful_row = doubtful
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
        try:
            plain = float(cell) if self.decimal == "." and "_" not in cell else math.nan
        except ValueError:
            plain = math.nan
        value = plain if math.isfinite(plain) else to_number(cell, self.decimal)
        if value is not None:
            return value
        cure = "Correct it, or if it marks a missing value, list it in input.missing."
        if not is_text(cell):
            cure = f"The table's decimal mark is {self.decimal!r}; see input.decimal."
        elif self.width == 1 and number == self.first_line:
            cure += " If it is the header, remove the title above it."
        elif not self.wanted and self.width > 1:
            cure += " If the column is not a node's, list those that are in input.columns."
            cure += f" {LONG_CURE}" * any(map(looks_like_an_id, self.header or ()))
        raise InputError(f"{self._place(number, index)}: {cell[:40]!r} is not a number. {cure}")

    def _key(self, number: int, index: int, cell: str) -> float | str:
        """A time or a node's label: as a number if it is one, so that 1 and 1.0 are the same."""
        text = cell.strip()
        # Times in nanoseconds have more digits than a float, and SQLite holds 63 bits.
        if text.isdecimal() and len(text) < 20 and int(text) < 2**63:
            return int(text)
        if not text or (is_missing(text) and index == self.indices[0]):
            raise InputError(
                f"{self._place(number, index)} is empty. Each reading needs a time and a node."
            )
        try:
            value = float(text.replace(",", ".")) if "_" not in text else math.nan
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            return text.encode(errors="replace").decode()
        return int(value) if value.is_integer() and abs(value) < 2**53 else value

    def _place(self, number: int, index: int) -> str:
        name = f" ({self.header[index].strip()[:40]})" if self.header else ""
        return f"{self.path}, row {number}, column {index + 1}{name}"
