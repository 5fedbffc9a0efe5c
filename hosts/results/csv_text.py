"""The lines of a run's CSV files, made many times faster than the csv module makes them.

Cells are numbers, each in its shortest exact form, or our own bare words. None and NaN are empty.
"""

from typing import Any

import msgspec
import numpy as np

from oac_blocks.compiled import kernel

_COMMA, _NEWLINE, _MINUS, _ZERO = b",\n-0"
#: How a column is held: as whole numbers, as the text of every row, or as one text for all.
_WHOLE, _TEXTS, _SHARED = range(3)
#: Up to here a float holds every whole number. With its sign and comma, one takes this many bytes.
_MOST_WHOLE, _WHOLE_BYTES = 2.0**53, 18


def csv_rows(rows: list[list[Any]]) -> bytes:
    """The lines of a few rows."""
    return _bare(rows)[2:-2].replace(b"],[", b"\n") + b"\n"


def csv_columns(rows: int, *columns: Any) -> bytes:
    """The lines of many rows. A column is an array or a list, or one value for every row."""
    numbers, kinds = np.empty((len(columns), rows), np.int64), np.full(len(columns), _WHOLE)
    texts, starts, size = b"", np.zeros(len(columns), np.int64), 0
    for index, column in enumerate(columns):
        if isinstance(column, np.ndarray | list) and len(column) != rows:
            raise ValueError(f"A column has {len(column)} rows, not {rows}.")
        if isinstance(column, np.ndarray):
            if column.dtype.kind in "if" and _copy_whole(column.astype(float), numbers[index]):
                size += rows * _WHOLE_BYTES
                continue
            column = column.tolist()
        is_shared = not isinstance(column, list)
        text = _bare([column] if is_shared else column)[1:-1] + b","
        kinds[index], starts[index] = _SHARED if is_shared else _TEXTS, len(texts)
        texts, size = texts + text, size + len(text) * (rows if is_shared else 1)
    lines = np.empty(size, np.uint8)
    return lines[: _join(kinds, numbers, np.frombuffer(texts, np.uint8), starts, lines)].tobytes()


def _bare(cells: list[Any]) -> bytes:
    return msgspec.json.encode(cells).translate(None, b'"').replace(b"null", b"")


@kernel
def _copy_whole(values: np.ndarray, numbers: np.ndarray) -> bool:
    """Whether all the `values` are whole numbers. If so, they have been copied to `numbers`."""
    for row in range(len(values)):
        if not (abs(values[row]) < _MOST_WHOLE and values[row] == np.rint(values[row])):
            return False
        numbers[row] = np.int64(values[row])
    return True


@kernel
def _join(
    kinds: np.ndarray, numbers: np.ndarray, texts: np.ndarray, starts: np.ndarray, lines: np.ndarray
) -> int:
    """Write the `lines`, and give their length. Each cell in `texts` ends with a comma."""
    end, ten = np.uint64(0), np.uint64(10)
    one = np.uint64(1)  # unsigned indices are not tested for counting from the end
    for row in range(numbers.shape[1]):
        for column in range(len(kinds)):
            if kinds[column] == _WHOLE:
                lines[end] = _MINUS
                end += np.uint64(numbers[column, row] < 0)
                left, bound, last = np.uint64(abs(numbers[column, row])), ten, end
                while left >= bound:
                    bound, last = bound * ten, last + one
                place = last + one
                while place > end:
                    place -= one
                    lines[place], left = np.uint64(_ZERO) + left % ten, left // ten
                end = last + one
            else:
                place = np.uint64(starts[column])
                while texts[place] != _COMMA:
                    lines[end], end, place = texts[place], end + one, place + one
                if kinds[column] == _TEXTS:
                    starts[column] = place + one
            lines[end], end = _COMMA, end + one
        lines[end - one] = _NEWLINE
    return int(end)
