"""Works out from a table's first rows which is its header, and where its values start."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from oac_blocks.tables.cells import is_comment, is_name, is_spoilt, is_text, is_value
from oac_blocks.tables.columns import matches
from oac_blocks.tables.separator import SPACES, Row


@dataclass(frozen=True)
class TableLayout:
    """Where a table's header and values lie.

    `first_line` is the first line after the titles, the header and any row of units.
    """

    header: list[str] | None
    width: int
    first_line: int
    has_units: bool = False


def find_layout(rows: list[Row], separator: str, names: Sequence[str], legacy: bool) -> TableLayout:
    """The header is the row that holds `names`, else the last row of words above the values."""
    rows = [(number, cells) for number, cells in rows if "".join(cells).strip()]
    plain = [row for row in rows if not is_comment(row[1][0])]
    valued = [row for row in plain if any(is_value(cell) or is_spoilt(cell) for cell in row[1])]
    if not valued:
        return (
            TableLayout(rows[0][1], len(rows[0][1]), rows[0][0] + 1)
            if rows
            else TableLayout(None, 0, 1)
        )
    # A line of words with a number in it, such as a dated title, counts for less than values do.
    votes: Counter[int] = Counter()
    for _, cells in valued:
        votes[len(cells)] += 2 if any(map(is_text, cells)) else 3
    titled, last = len(rows[0][1]) * (rows[0] not in valued), len(valued[-1][1])
    width = max(votes, key=lambda count: (votes[count], count == titled, count == last))
    full = [row for row in valued if len(row[1]) == width]
    numeric = [
        column
        for column in range(width)
        if sum(is_value(cells[column]) - is_text(cells[column]) for _, cells in full) >= 0
    ]
    clean = [row for row in full if not any(is_text(row[1][column]) for column in numeric)] or full
    first = next((row for row in clean if _filled(row[1]) > 1), clean[0])

    def as_header(row: Row) -> TableLayout:
        below = next((other for other in rows if other[0] > row[0]), row)
        # Dashes stand for no unit, unless the table uses them for missing values.
        dashes = [other for other in rows if "-" in map(str.strip, other[1])]
        is_missing = len(dashes) > 1 and not any(map(is_text, below[1]))
        if below is not row and _is_units(below[1]) and not is_missing:
            return TableLayout(row[1], width, below[0] + 1, has_units=True)
        return TableLayout(row[1], width, row[0] + 1)

    written = [row for row in rows if row[0] <= first[0]]
    above = [(number, _uncommented(cells)) for number, cells in written]
    if names:
        for row in sorted(above + written, key=lambda row: len(row[1]) != width):
            if all(matches(name, row[1], legacy) for name in names):
                return as_header(row)
    comments = {number for number, cells in written if is_comment(cells[0])}
    headers = {
        number: cells
        for number, cells in above[:-1]
        if _is_header(cells, numeric, width)
        and (len(cells) == width or number not in comments)
        and (width - len(cells) in (0, 1) or separator != SPACES)
    }
    if headers:
        number = max(set(headers) - comments or headers)
        upper = headers.get(number - 1) if number - 1 not in comments else None
        # In one column, a word under a word is a spoilt value; a title has several words.
        is_word = upper and width == 1 and len(upper[0].split()) == 1
        if upper and (is_word or (_is_units(headers[number]) and separator != SPACES)):
            number -= 1
        return as_header((number, headers[number]))
    if _labels_numbered_columns(first[1], [cells for _, cells in islice(full, 1, None)], numeric):
        return as_header(first)
    # A damaged row is not a title: it has to be reported.
    start = next(row for row in valued if row in full or not any(map(is_text, row[1])))
    return TableLayout(None, width, start[0])


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _uncommented(cells: list[str]) -> list[str]:
    """`numpy.savetxt` writes its header as a comment."""
    if not is_comment(cells[0]):
        return cells
    return [name, *cells[1:]] if (name := cells[0].lstrip("#% ")) else cells[1:] or cells


def _is_header(cells: list[str], numeric: list[int], width: int) -> bool:
    over_values = [cells[column] for column in numeric if column < len(cells)]
    words = sum(map(is_name, over_values))
    is_title = width > 1 and _filled(cells) == 1 and bool(cells[0].strip())
    return words > 0 and not any(map(is_value, over_values)) and not is_title


def _is_units(cells: list[str]) -> bool:
    """Whether a row under the header is like `(m/s),-,[kt]`, or `m/s,kt,kt`."""
    cells = [cell.strip() for cell in cells if cell.strip()]
    marked = [bool(re.fullmatch(r"\(\D.*\)|\[\D.*]|:?--+:?|-", cell)) for cell in cells]
    if all(marked):
        return True
    words = [is_name(cell) and not re.search(r"(?<![a-z^])\d", cell) for cell in cells]
    return len(cells) > 1 and all(map(max, marked, words))


def _labels_numbered_columns(first: list[str], rest: list[list[str]], numeric: list[int]) -> bool:
    """Whether `first` is like `date,101,102`: a word where every other row has digits."""
    return any(
        first[column].strip().isalpha() and all(re.search(r"\d", row[column]) for row in rest)
        for column in set(range(len(first))) - set(numeric)
        if rest
    )
