"""Reads a table from a NumPy file: rows by columns, one vector, or records with named fields."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hosts.experiment.tables.columns import Wanted, select
from hosts.experiment.tables.table import BATCH_CELLS, Table
from oac_blocks.errors import InputError, require
from oac_blocks.iq.npy_header import read_npy_header


def read_npy(path: Path, wanted: Wanted) -> Table:
    header = read_npy_header(path)
    fields, shape = header.dtype.names, header.shape
    require(
        len(shape) == 1 or (len(shape) == 2 and not fields),
        f"{path} has shape {shape}. Save one row for each value and one column for each node.",
    )
    require(0 not in shape and header.dtype.itemsize > 0, f"{path} has no rows of values.")
    require(
        path.stat().st_size >= header.offset + header.data_bytes,
        f"{path} is truncated: its header promises shape {shape}. Save or copy it again.",
    )
    width = len(fields) if fields else int(np.prod(shape[1:]))
    require(
        width <= 100_000,
        f"{path} has shape {shape}, which is {width} nodes. Save its transpose.",
    )
    indices, names = select(path, wanted, fields, width)
    for kind in [header.dtype[index] for index in indices] if fields else [header.dtype]:
        require(
            kind.kind in "biuf",
            f"{path} holds {kind} values. Save real numbers, or pick them with input.columns.",
        )

    def batches() -> Iterator[np.ndarray]:
        step = max(BATCH_CELLS // width, 16)
        for start in range(0, shape[0], step):
            # Mapped afresh each time, so that the pages already read are let go.
            mapped = np.memmap(path, header.dtype, "r", header.offset, shape, header.order)
            rows = mapped[start : start + step]
            if fields:
                batch = np.stack([rows[fields[index]] for index in indices], 1).astype(float)
            else:
                batch = rows.reshape(len(rows), width)[:, indices].astype(float)
            for row, column in np.argwhere(np.isinf(batch))[:1]:
                raise InputError(
                    f"{path}, row {start + row + 1}, column {indices[column] + 1} is infinite. "
                    "Use NaN for a missing value."
                )
            yield batch

    return Table(names, batches())
