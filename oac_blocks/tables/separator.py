"""Works out what separates a table's cells, and splits its lines."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from oac_blocks.errors import InputError
from oac_blocks.tables.cells import is_comment, is_value

SPACES = " "
ONE_COLUMN = "\x1f"
#: A row's line number, from 1, and its cells.
Row = tuple[int, list[str]]

# A no-break space separates cells too, except where it groups thousands.
_WORD = re.compile(r'"([^"]*)"|((?:\S|(?<=\d)[\u00a0\u202f\u2009](?=\d{3}(?!\d)))+)')
_DECIMAL_COMMA = re.compile(r"[+-]?\d[\d\s]*(,\d+)?([eE][+-]?\d+)?|(?i:nan|na|\"\")")


def split(path: Path, lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == SPACES:
        for number, line in enumerate(lines, 1):
            yield number, [quoted or bare for quoted, bare in _WORD.findall(line)]
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, separator):
                raise csv.Error("a quote is opened and not closed")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: {error}. Check its quotes.") from error


def _swallows_rows(cells: list[str], separator: str) -> bool:
    inner = [line.split(separator) for cell in cells for line in cell.split("\n")[1:]]
    return any(len(line) >= len(cells) and any(map(is_value, line)) for line in inner)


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
    several = sum(len(_WORD.findall(line)) > 1 for line in body)
    return SPACES if 2 * several > len(body) else ONE_COLUMN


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
    words = [[quoted or bare for quoted, bare in _WORD.findall(line)] for line in body]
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
