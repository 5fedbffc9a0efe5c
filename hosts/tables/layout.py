"""Works out from a table's first lines how cells are separated, and where the values start."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from hosts.tables.cells import is_text, is_value
from hosts.tables.columns import matches
from oac_blocks.errors import InputError

SPACES = " "
ONE_COLUMN = "\x1f"
#: A row's line number, from 1, and its cells.
Row = tuple[int, list[str]]

_WORD = re.compile(r'"([^"]*)"|([^ \t\n]+)')
_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?|(?i:nan|na|\"\")")


@dataclass(frozen=True)
class Layout:
    """`first_line` is the first line after the titles and the header."""

    header: list[str] | None
    width: int
    first_line: int


def is_comment(cell: str) -> bool:
    """`#N/A` and `#DIV/0!` are a spreadsheet's cells, not comments."""
    return cell.startswith(("#", "%")) and not re.fullmatch(r"#[A-Z/0]+[!?]|#N/?[AV]|#{3,9}", cell)


def split(path: Path, lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == SPACES:
        for number, line in enumerate(lines, 1):
            yield number, [quoted or bare for quoted, bare in _WORD.findall(line)]
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: {error}. Check its quotes.") from error


def find_separator(path: Path, head: list[str], decimal: str | None, one_column: bool) -> str:
    """The separator that most lines hold. `one_column` says that a single column is expected."""
    if declared := re.fullmatch(r'"?sep=(.)"?[,;]*\n', head[0], re.IGNORECASE):
        return declared[1]
    filled = [line.rstrip("\n") for line in head if line.strip() and not is_comment(line.strip())]
    bare = [re.sub(r'"[^"]*"', '""', line) for line in filled]
    # Titles say nothing of the separator, so prefer the lines that hold a number.
    body = [line for line in bare if any(map(is_value, re.split(r"[\s,;|]+", line)))] or bare
    body = body[len(body) // 2 :]

    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in body) > len(body)

    for separator in (";", "|"):
        if most(re.escape(separator)) and not _within_cells(bare, separator):
            return separator
    if most(r"(?<!,)\t(?!,)") and not _within_cells(bare, "\t"):
        spaced = most(r"(^|\t) *[-\d.,]+ +-?\d+[.,]\d")
        return SPACES if spaced else "\t"
    if any("," in line for line in body) and not _commas_are_decimal(
        path, bare, body, decimal, one_column
    ):
        return ","
    return SPACES if most(r"\S[ \t]+\S") else ONE_COLUMN


def _within_cells(lines: list[str], separator: str) -> bool:
    """Whether `separator` is only text in a comma-separated table, whose header lacks it."""
    commas = lines[-1].count(",")
    return commas > 0 and any(
        line.count(",") == commas and separator not in line and not re.search(r"\d,\d", line)
        for line in lines[:1]
        if all(other.count(",") == commas for other in lines)
    )


def _commas_are_decimal(
    path: Path, lines: list[str], body: list[str], decimal: str | None, one_column: bool
) -> bool:
    words = [line.split() for line in body]
    with_comma = [word for line in words for word in line if "," in word]
    if decimal == "." or not all(map(_DECIMAL_COMMA.fullmatch, with_comma)):
        return False
    titles = [line for line in lines if not any(map(is_value, re.split(r"[\s,]+", line)))]
    if titles and titles[-1].count(",") == body[-1].count(",") == 1:
        return False
    if decimal == "," or all(len(line) > 1 for line in words):
        return True
    if not titles:
        return one_column and any("," not in line or re.search(r",0\d", line) for line in body)
    if one_column or any("," not in line for line in body):
        return True
    raise InputError(
        f"{path}: {with_comma[0]!r} may be one number or two columns. Set input.decimal to "
        '"," for one number or "." for two.'
    )


def find_layout(rows: list[Row], names: Sequence[str], legacy: bool) -> Layout:
    """The header is the row that holds `names`, else the last row of words above the values."""
    rows = [(number, cells) for number, cells in rows if "".join(cells).strip()]
    plain = [row for row in rows if not is_comment(row[1][0])]
    valued = [row for row in plain if any(map(is_value, row[1]))]
    if not valued:
        return Layout(rows[0][1], len(rows[0][1]), rows[0][0] + 1) if rows else Layout(None, 0, 1)
    width = Counter(len(cells) for _, cells in reversed(valued)).most_common(1)[0][0]
    full = [row for row in valued if len(row[1]) == width]
    numeric = [
        column
        for column in range(width)
        if sum(is_value(cells[column]) - is_text(cells[column]) for _, cells in full) >= 0
    ]
    clean = [row for row in full if not any(is_text(row[1][column]) for column in numeric)] or full
    first = next((row for row in clean if _filled(row[1]) > 1), clean[0])

    def as_header(row: Row) -> Layout:
        return Layout(row[1], width, row[0] + 1)

    above = [(number, _uncommented(cells)) for number, cells in rows if number <= first[0]]
    if names:
        for row in sorted(above, key=lambda row: len(row[1]) != width):
            if all(matches(name, row[1], legacy) for name in names):
                return as_header(row)
    comments = {number for number, cells in rows if is_comment(cells[0])}
    for row in sorted(above[:-1], key=lambda row: (row[0] in comments, -row[0])):
        if _is_header(row[1], numeric, width) and (row[0] not in comments or len(row[1]) == width):
            return as_header(row)
    if _labels_numbered_columns(first[1], [cells for _, cells in islice(full, 1, None)], numeric):
        return as_header(first)
    # A damaged row is not a title: it has to be reported.
    start = next(row for row in valued if row in full or not any(map(is_text, row[1])))
    return Layout(None, width, start[0])


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _uncommented(cells: list[str]) -> list[str]:
    """`numpy.savetxt` writes its header as a comment."""
    if not is_comment(cells[0]):
        return cells
    return [name, *cells[1:]] if (name := cells[0].lstrip("#% ")) else cells[1:] or cells


def _is_header(cells: list[str], numeric: list[int], width: int) -> bool:
    over_values = [cells[column] for column in numeric if column < len(cells)]
    words = sum(is_text(cell) and any(map(str.isalpha, cell)) for cell in over_values)
    is_title = width > 1 and _filled(cells) == 1 and bool(cells[0].strip())
    return words > 0 and not any(map(is_value, over_values)) and not is_title


def _labels_numbered_columns(first: list[str], rest: list[list[str]], numeric: list[int]) -> bool:
    """Whether `first` is like `date,101,102`: a word where every other row has digits."""
    return any(
        first[column].strip().isalpha() and all(re.search(r"\d", row[column]) for row in rest)
        for column in set(range(len(first))) - set(numeric)
        if rest
    )
