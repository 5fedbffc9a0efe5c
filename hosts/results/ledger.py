"""Scores settled batches, and writes them to results.csv in row order."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from hosts.experiment.batches import Batch
from hosts.experiment.setup import Setup
from hosts.results.files import GrowingFile, csv_lines

#: After an early end, results.csv lists at most this many of the rows that were never reached.
MOST_LOST_ROWS = 1_000_000


class Mean:
    """A running mean of the finite numbers that it is given."""

    def __init__(self) -> None:
        self.total, self.count = 0.0, 0

    def add(self, numbers: np.ndarray) -> None:
        known = numbers[np.isfinite(numbers)]
        self.total += float(known.sum(dtype=float))
        self.count += len(known)

    @property
    def value(self) -> float | None:
        return self.total / self.count if self.count else None


class Ledger:
    """The error figures cover whole, delivered values alone.

    Attributes:
        rows: how many have been written.
        listener: if set, gets each batch's results as they are written; None if they are lost.
    """

    def __init__(self, path: Path) -> None:
        self._file = GrowingFile(path, b"index,estimate,truth,status,nodes\n")
        self._waiting: dict[int, tuple[Setup, Batch, np.ndarray | None, np.ndarray | None]] = {}
        self.listener: Callable[[Batch, np.ndarray | None], None] | None = None
        self.rows = self.delivered = self.partial = self.clipped = 0
        self.wrong, self.squared = Mean(), Mean()
        self.level_squared, self.quantisation_squared = Mean(), Mean()

    def holds(self, first_row: int) -> bool:
        return first_row < self.rows or first_row in self._waiting

    def settle(
        self,
        setup: Setup,
        batch: Batch,
        estimates: np.ndarray | None = None,
        active: np.ndarray | None = None,
    ) -> None:
        """Take a batch's estimates, made from the `active` nodes; or, with none, its loss."""
        self._waiting[batch.first_row] = setup, batch, estimates, active
        while self.rows in self._waiting:
            self._write(*self._waiting[(first_row := self.rows)])
            del self._waiting[first_row]

    def close(self) -> None:
        self._file.close()

    def _write(
        self, setup: Setup, batch: Batch, estimates: np.ndarray | None, active: np.ndarray | None
    ) -> None:
        value, unknown = setup.computation.value, np.full(batch.rows, np.nan)
        truth = unknown if batch.truth is None else value(batch.truth, batch.present)
        status: str | np.ndarray = "lost"
        results, nodes = unknown, None
        if estimates is not None and active is not None:
            held = batch.present
            held = np.ones((len(active), batch.rows), bool) if held is None else held
            heard = held & active[:, None]
            results, nodes = value(estimates, heard), heard.sum(axis=0)
            whole = nodes == held.sum(axis=0)
            status = "ok" if whole.all() else np.where(whole, "ok", "partial")
        index = range(batch.first_row, batch.first_row + batch.rows)
        self._file.append(csv_lines(batch.rows, index, results, truth, status, nodes))

        self.rows += batch.rows
        self.clipped += sum(batch.clipped.values())
        if estimates is not None:
            self.delivered += int(whole.sum())
            self.partial += int((~whole).sum())
        if estimates is not None and nodes is not None and batch.truth is not None:
            scored = whole & (nodes > 0)
            self.wrong.add(setup.scheme.wrong(estimates, batch.truth)[scored])
            self.level_squared.add((estimates - batch.truth)[scored] ** 2)
            self.squared.add((results - truth)[scored] ** 2)
        if batch.exact is not None:
            self.quantisation_squared.add((truth - batch.exact) ** 2)
        if self.listener:
            self.listener(batch, None if estimates is None else results)
