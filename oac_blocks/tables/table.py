"""A checked table of numbers, kept on disk so that memory does not grow with its length."""

import os
import tempfile
import weakref
from collections.abc import Iterable

import numpy as np

#: Cells held in memory at once while a table is loaded.
BATCH_CELLS = 1 << 15


class Table:
    """An input table of checked numbers, kept on disk.

    Several threads may read it at once.

    Attributes:
        names: one for each column: its heading, else its position.
        warnings: sentences for the user, on what was assumed or looks wrong.
    """

    def __init__(self, names: Iterable[str], batches: Iterable[np.ndarray]) -> None:
        """`batches` are runs of whole rows, in row order."""
        self.names = tuple(names)
        #: Tells this table from another without revealing a value; empty unless its owner sets it.
        self.label = ""
        self.warnings: list[str] = []
        self._missing: list[float] = []
        self._row_bytes = 8 * len(self.names)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        for batch in batches:
            self._file.write(np.asarray(batch, np.float64).tobytes())
        self._file.flush()
        self.rows: int = self._file.tell() // self._row_bytes

    def mark_missing(self, marks: Iterable[float | str] | None) -> None:
        """From now on, read the numbers among `marks` as NaN."""
        numbers = [float(mark) for mark in marks or () if not isinstance(mark, str)]
        # A file of float32 holds -999.9 as another number.
        with np.errstate(over="ignore"):
            self._missing += numbers + np.array(numbers, np.float32).tolist()

    def read(self, start: int, stop: int) -> np.ndarray:
        """Rows [start, stop) as float64 (columns, n), with NaN for empty cells.

        As with a slice, rows past the end are left out.
        """
        start, stop, _ = slice(start, stop).indices(self.rows)
        rows = np.empty((max(stop - start, 0), len(self.names)))
        step = max((1 << 26) // self._row_bytes, 1)  # one system call reads at most 2 GB
        for first in range(0, len(rows), step):
            part = rows[first : first + step]
            data = os.pread(self._file.fileno(), part.nbytes, (start + first) * self._row_bytes)
            part[:] = np.frombuffer(data).reshape(part.shape)
        if self._missing:
            rows[np.isin(rows, self._missing)] = np.nan
        return np.ascontiguousarray(rows.T)
