"""IQ as text: columns of I and Q, or complex numbers as NumPy and MATLAB print them.

The numbers are parsed once, a batch of lines at a time, into a temporary file.
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from oac_blocks.errors import InputError, require
from oac_blocks.iq.capture import Capture
from oac_blocks.iq.storage import Bytes, ByteStream, Coding

_MAX_LINE_CHARACTERS = 1 << 24
_BATCH_CELLS = 1 << 15
_HEAD_LINES = 200
#: A column that only rises for this many rows is a time or an index.
_RISING_ROWS = 12
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_I_NAME = re.compile(r"(^|[\W_])(i|re|real|in.?phase|voltage0)(channel|data|$|[\W_\d])")
_Q_NAME = re.compile(r"(^|[\W_])(q|im|imag|imaginary|quadrature|voltage1)(channel|data|$|[\W_\d])")
_SPACED_SIGN = re.compile(r"(?<=[\d.]) *([+-]) +(?=[\d.][\d.,e+-]*[ij])")
_PLAIN = str.maketrans({"−": "-", "\u00a0": " ", "\ufeff": None} | dict.fromkeys('"\0\x1a'))
#: Brackets round a pair or a complex number are dropped. Round one number they may mean a minus.
_BRACKETS = re.compile(r"(\([\d.]+\))|[()]")
_SHEET_ERROR = re.compile(r"\s*#([a-z/0]+[!?]|n/a)\s*([,;\t]|$)")
_FORMS = "Save I and Q as two columns, or one complex number to a line."


def text_encoding(head: bytes) -> str | None:
    """The encoding of a file that starts with `head`, or None if it is not text."""
    marked = [encoding for mark, encoding in _MARKS if head.startswith(mark)]
    for encoding in marked[:1] or ("utf-8-sig", "utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "replace").rstrip("\0\x1a")
        # Another script or code page may fill a title, but samples are mostly foreign or control.
        foreign = text.count("\ufffd") if "8" in encoding else sum(c > "~" for c in text)
        has_words = re.search(r"[^\r\n]{2}[\r\n]|(\d[ij)]*[ ,;\t]+[(-]?\d.*?){4}", text)
        if has_words and foreign < len(text) / 4 and not re.search(r"[\0-\x08\x0e-\x1f\x7f]", text):
            return encoding
    return None


@dataclass(frozen=True)
class _Layout:
    """The samples start at `first_line`, with `width` cells to a line.

    `columns` are those of I and Q, or the complex one, or all those of a single row of samples.
    """

    first_line: int
    separator: str | None
    width: int
    columns: tuple[int, ...]
    is_complex: bool
    note: str = ""


def open_text(path: Path, encoding: str, is_pluto: bool) -> Capture:
    """Whole numbers are read as int16. `is_pluto` says that the user has given their scale."""
    layout = _find_layout(path, list(islice(_lines(path, encoding), _HEAD_LINES)))
    # Whether every number so far is written as a whole one, and the largest of them.
    is_whole, peak = not layout.is_complex, 0.0

    def blocks() -> Iterator[bytes]:
        nonlocal is_whole, peak
        for cells, numbers in _batches(path, encoding, layout):
            values = _parsed(path, cells, numbers, layout)
            is_whole = is_whole and not re.search("[.en]", "".join(cells))
            peak = max(peak, np.abs(values + 0.5).max() if is_whole else 0)
            yield values.tobytes()

    data, coding = Bytes.unpacked(blocks(), path), Coding.of("<f8")
    warnings = [f"{path} {layout.note}."] if layout.note else []
    if is_whole and 2 < peak < 2**15:
        words = (np.frombuffer(block).astype("<i2").tobytes() for block in data.blocks())
        data, coding = Bytes.unpacked(words, path), Coding.of("<i2")
        if not is_pluto:
            warnings.append(
                f"{path} holds whole numbers, so full scale is taken as 32768."
                + " Against a Pluto's 2048, levels are 24.08 dB higher." * bool(peak < 2048)
            )
    stream = ByteStream(data, coding, 2, ((0, data.size // (2 * coding.dtype.itemsize)),))
    return Capture(path, f"text/c{coding.name}", (stream,), warnings=warnings)


def _lines(path: Path, encoding: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, in lower case, each with its number."""
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(_MAX_LINE_CHARACTERS), ""), 1):
            if len(line) == _MAX_LINE_CHARACTERS:
                raise InputError(f"{path} has a line of over {len(line):,} characters. {_FORMS}")
            plain = line.translate(_PLAIN).lower()
            if "(" in plain:
                plain = _BRACKETS.sub(r"\1", plain)
            if plain := plain.rstrip(" \t\n,;"):
                yield number, plain


def _cells(line: str, separator: str | None) -> list[str]:
    """Cells as Python reads numbers: with a decimal point, and j for the imaginary unit."""
    if "i" in line or "j" in line:
        line = re.sub(r"i\b", "j", _SPACED_SIGN.sub(r"\1", line)).replace("+-", "-")
    return (line if separator == "," else line.replace(",", ".")).split(separator)


def _is_number(cell: str) -> bool:
    try:
        complex(cell)
    except ValueError:
        return False
    return cell.strip() != "j"


def _separator(lines: list[str]) -> str | None:
    """None for white space. Commas between digits that have spaces beside them are decimal."""
    for separator in ";|":
        if any(separator in line for line in lines):
            return separator
    spaced = all(re.search(r"\d\s+[-+]?\d", line) for line in lines)
    return "," if any("," in line for line in lines) and not spaced else None


def _named_layout(head: list[tuple[int, str]]) -> _Layout | None:
    """The layout under a header that names I and Q. Other columns may then hold anything."""
    layout = None
    for index, (_, line) in enumerate(head):
        separator = next((mark for mark in ";|,\t" if mark in line), None)
        names = [name.strip() for name in line.lstrip("#% ").split(separator)]
        if sum(map(_is_number, names)) > 1 and not _is_comment(line):
            break  # the samples have begun
        in_phase, quadrature = (
            [column for column, name in enumerate(names) if pattern.search(name)]
            for pattern in (_I_NAME, _Q_NAME)
        )
        channels = min(len(in_phase), len(quadrature))
        if not channels or in_phase[0] == quadrature[0]:
            continue
        columns = (in_phase[0], quadrature[0])
        lines = [row for row in head[index + 1 :] if not _is_comment(row[1])]
        # The rows may be padded with spaces where the header has tabs.
        for mark in dict.fromkeys((separator, None)):
            below = [(number, _cells(text, mark)) for number, text in lines]
            pairs = [(n, [row[c] for c in columns]) for n, row in below if len(row) == len(names)]
            valued = [(n, pair) for n, pair in pairs if any(map(_is_number, pair))]
            if 2 * len(valued) > len(below) and not any("j" in "".join(p) for _, p in valued):
                note = f"has {channels} channels; the first is read" * (channels > 1)
                layout = _Layout(valued[0][0], mark, len(names), columns, False, note)
                break
    return layout


def _find_layout(path: Path, head: list[tuple[int, str]]) -> _Layout:
    if named := _named_layout(head):
        return named
    numeric = [line for _, line in head if re.fullmatch(r"[-+\d\s.,;|eij]*\d[ij.]?", line)]
    separator = _separator(numeric[len(numeric) // 2 :] or [line for _, line in head[-1:]])
    rows = [(number, _cells(line, separator)) for number, line in head if not _is_comment(line)]
    valued = [row for row in rows if all(map(_is_number, row[1]))]
    require(2 * len(valued) >= max(len(rows) - 50, 1), f"{path} is text, but not IQ. {_FORMS}")
    width = len(valued[len(valued) // 2][1])
    # Titles come first, and may be a lone number. A damaged row of samples is not a title.
    first_line = next(n for n, cells in rows if len(cells) == width and _is_number(cells[0]))
    above = [line.lstrip("#% ") for number, line in head if number < first_line]
    names = [name.strip() for name in above[-1].split(separator)] if above else []
    names = names if len(names) == width else []
    body = [cells for _, cells in valued if len(cells) == width]

    complex_columns = tuple(c for c in range(width) if any("j" in row[c] for row in body))
    if complex_columns and len(body) == 1:
        return _Layout(first_line, separator, width, tuple(range(width)), True)
    if len(complex_columns) in (1, 2):
        note = "has 2 channels; the first is read" * (len(complex_columns) == 2)
        return _Layout(first_line, separator, width, complex_columns[:1], True, note)
    require(
        width in (2, 4) and not complex_columns,
        f"{path} is text with {width} column(s), and none named I and Q. {_FORMS}",
    )
    require(
        len(body) < _RISING_ROWS or not np.all(np.diff([complex(row[0]).real for row in body]) > 0),
        f"The first column of {path} only rises, so it is a time or an index, not I. Name the "
        "columns I and Q in a header, or save them alone.",
    )
    which = " and ".join(repr(name[:40]) for name in names[:2]) or "the first two"
    note = f"has {width} columns; {which} are read as I and Q" * (width == 4 or bool(names))
    if any(map(_is_number, names)):
        note = f"starts at line {first_line}: {above[-1][:40]!r} is taken for a title, not a sample"
    return _Layout(first_line, separator, width, (0, 1), False, note)


def _is_comment(line: str) -> bool:
    """A spreadsheet's error, such as #DIV/0!, is a damaged sample."""
    return line.lstrip().startswith(("#", "%", "//")) and not _SHEET_ERROR.match(line)


def _batches(path: Path, encoding: str, layout: _Layout) -> Iterator[tuple[list[str], list[int]]]:
    """The wanted cells of a run of lines, and those lines' numbers."""
    cells: list[str] = []
    numbers: list[int] = []
    for number, line in _lines(path, encoding):
        if number < layout.first_line or _is_comment(line):
            continue
        row = _cells(line, layout.separator)
        if len(row) != layout.width:
            raise InputError(
                f"{path}, line {number} has {len(row)} cell(s) where the others have "
                f"{layout.width}: {line[:60]!r}. Correct or remove it."
            )
        cells += [row[column] for column in layout.columns]
        numbers.append(number)
        if len(cells) >= _BATCH_CELLS:
            yield cells, numbers
            cells, numbers = [], []
    if cells:
        yield cells, numbers


def _parsed(path: Path, cells: list[str], numbers: list[int], layout: _Layout) -> np.ndarray:
    """I and Q in turn, as float64."""
    kind = complex if layout.is_complex else float
    values = []
    for index, cell in enumerate(cells):
        try:
            values.append(kind(cell))
        except ValueError:
            raise InputError(
                f"{path}, line {numbers[index // len(layout.columns)]}: {cell[:40]!r} is not a "
                "number. Correct or remove the line."
            ) from None
    return np.array(values, kind).view(float)
