"""Reads a table from a NumPy file: rows by columns, one vector, or records with named fields."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from oac_blocks.errors import InputError, require
from oac_blocks.iq.npy_header import read_npy_header
from oac_blocks.tables.columns import select, select_long
from oac_blocks.tables.long import Reading
from oac_blocks.tables.settings import TableSettings
from oac_blocks.tables.table import BATCH_CELLS


class NpyReader:
    """Checks a `.npy` file's shape and type, and then gives the chosen columns' numbers."""

    def __init__(self, path: Path, settings: TableSettings) -> None:
        self._path, self._header = path, read_npy_header(path)
        header, fields, shape = self._header, self._header.dtype.names, self._header.shape
        require(
            len(shape) == 1 or (len(shape) == 2 and not fields),
            f"{path} has shape {shape}. Save one row for each value and one column for each node.",
        )
        require(0 not in shape and header.dtype.itemsize > 0, f"{path} has no rows of values.")
        require(
            path.stat().st_size >= header.offset + header.data_bytes,
            f"{path} is truncated: its header promises shape {shape}. Save or copy it again.",
        )
        self._width = width = len(fields) if fields else int(np.prod(shape[1:]))
        require(
            width <= 100_000,
            f"{path} has shape {shape}, which is {width} nodes. Save its transpose.",
        )
        choose = select_long if settings.long_columns else select
        wanted = settings.long_columns or settings.columns
        self._indices, self.names = choose(path, wanted, fields, width)
        self.warnings: list[str] = []
        for kind in [header.dtype[index] for index in self._indices] if fields else [header.dtype]:
            require(
                kind.kind in "biuf",
                f"{path} holds {kind} values. Save real numbers, or pick them with input.columns.",
            )

    def batches(self) -> Iterator[np.ndarray]:
        """The chosen columns' values, in runs of whole rows."""
        path, header, indices = self._path, self._header, self._indices
        step = max(BATCH_CELLS // self._width, 16)
        for start in range(0, header.shape[0], step):
            # Mapped afresh each time, so that the pages already read are let go.
            mapped = np.memmap(path, header.dtype, "r", header.offset, header.shape, header.order)
            rows = mapped[start : start + step]
            if fields := header.dtype.names:
                batch = np.stack([rows[fields[index]] for index in indices], 1).astype(float)
            else:
                batch = rows.reshape(len(rows), self._width)[:, indices].astype(float)
            for row, column in np.argwhere(np.isinf(batch))[:1]:
                raise InputError(
                    f"{path}, row {start + row + 1}, column {indices[column] + 1} is infinite. "
                    "Use NaN for a missing value."
                )
            yield batch

    def readings(self) -> Iterator[Reading]:
        """The rows of a long table."""
        rows = (row for batch in self.batches() for row in batch.tolist())
        for number, (time, node, value) in enumerate(rows, 1):
            if math.isnan(time + node):
                raise InputError(f"{self._path}, row {number} lacks its time or its node.")
            yield Reading(number, time, f"{node:.15g}", value)
