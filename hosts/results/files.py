"""Files that stay whole while they grow, whether the host is killed or the disk fills."""

import os
from pathlib import Path
from typing import Any

import msgspec
import numpy as np


class GrowingFile:
    """A file that stays valid while it is appended to.

    Each `append` lands whole or not at all, and `tail` always ends the file.
    """

    def __init__(self, path: Path, head: bytes = b"", tail: bytes = b"") -> None:
        self._file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
        self._path, self._tail = path, tail
        self.size = 0
        self.append(head)

    def append(self, data: bytes) -> None:
        whole, done = memoryview(data + self._tail), 0
        try:
            while done < len(whole):
                done += os.pwrite(self._file, whole[done:], self.size + done)
        except OSError as error:
            os.ftruncate(self._file, self.size + len(self._tail))
            os.pwrite(self._file, self._tail, self.size)
            raise OSError(error.errno, error.strerror, str(self._path)) from None
        self.size += len(data)

    def close(self) -> None:
        if self._file >= 0:
            os.close(self._file)
            self._file = -1


def replace_file(path: Path, data: bytes) -> None:
    """Write the file anew. Until that succeeds, the old one stands."""
    draft = path.with_name(f".{path.name}.new")
    try:
        draft.unlink(missing_ok=True)  # a link of that name must not be followed
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def csv_lines(rows: int, *columns: Any) -> bytes:
    """CSV from columns of numbers or of our own bare words. None and NaN are empty cells.

    A column is an array or a range, or one value for every row.
    """
    # Many times faster than the csv module, and with the shortest exact form of each number.
    cells: list[Any] = [None] * (rows * len(columns))
    for index, column in enumerate(columns):
        if isinstance(column, np.ndarray):
            is_whole = column.dtype == float and (np.abs(column) < 2**53).all()
            is_whole = is_whole and (np.rint(column) == column).all()
            column = (column.astype(int) if is_whole else column).tolist()
        cells[index :: len(columns)] = (
            column if isinstance(column, list | range) else [column] * rows
        )
    text = np.frombuffer(bytearray(msgspec.json.encode(cells)), np.uint8)[1:]
    text[np.flatnonzero(text == ord(","))[len(columns) - 1 :: len(columns)]] = text[-1] = ord("\n")
    return text.tobytes().translate(None, b'"').replace(b"null", b"")
