"""Scores settled batches, and writes them to results.csv in row order."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from hosts.experiment.batches import Batch
from hosts.experiment.setup import Setup
from hosts.results.csv_text import csv_columns
from hosts.results.files import GrowingFile

#: After an early end, results.csv lists at most this many of the rows that were never reached.
MOST_LOST_ROWS = 1_000_000

_COLUMNS = b"index,estimate,truth,status,nodes,missing_nodes\n"
_EVERY_ROW = slice(None)


class Mean:
    """A running mean. One NaN or infinity makes it unknown, rather than dropping out of it."""

    def __init__(self) -> None:
        self.total, self.count = 0.0, 0

    def add(self, numbers: np.ndarray) -> None:
        self.add_total(float(numbers.sum(dtype=float)), len(numbers))

    def add_squares(self, numbers: np.ndarray) -> None:
        numbers = np.asarray(numbers, float)
        self.add_total(float(numbers.dot(numbers)), len(numbers))

    def add_total(self, total: float, count: int) -> None:
        self.total, self.count = self.total + total, self.count + count

    @property
    def value(self) -> float | None:
        return self.total / self.count if self.count and np.isfinite(self.total) else None


class Ledger:
    """The scorer: the one place where estimates meet true values.

    An estimate that is NaN or infinite is invalid. Its row is lost, it counts as wrong, and it
    leaves every MSE that it belongs to unknown.

    Attributes:
        rows: how many have been written.
        missing_nodes: every node that a partial row has lacked.
        wrong, squared, level_squared: against the function of the quantised inputs, over the rows
            that lack no node.
        total_squared: against the function of all the nodes' raw inputs, partial rows included.
        listener: if set, gets each batch's results as they are written; None if all are lost.
    """

    def __init__(self, path: Path) -> None:
        self._file = GrowingFile(path, _COLUMNS)
        self._waiting: dict[int, tuple[Setup, Batch, np.ndarray | None, np.ndarray | None]] = {}
        self.listener: Callable[[Batch, np.ndarray | None], None] | None = None
        self.rows = self.delivered = self.partial = self.invalid = self.clipped = 0
        self.missing_nodes: set[int] = set()
        self.wrong, self.squared, self.total_squared = Mean(), Mean(), Mean()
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
        truth = np.full(batch.rows, np.nan)
        if batch.truth is not None:
            truth = setup.computation.value(batch.truth, batch.present)
        index = np.arange(batch.first_row, batch.first_row + batch.rows)
        results = None
        if estimates is None or active is None:
            self._file.append(csv_columns(batch.rows, index, None, truth, "lost", None, None))
        else:
            results = self._write_decoded(setup, batch, index, estimates, active, truth)
        self.rows += batch.rows
        self.clipped += sum(batch.clipped.values())
        if batch.exact is not None:
            self.quantisation_squared.add_squares((truth - batch.exact)[~np.isnan(batch.exact)])
        if self.listener:
            self.listener(batch, results)

    def _write_decoded(
        self,
        setup: Setup,
        batch: Batch,
        index: np.ndarray,
        estimates: np.ndarray,
        active: np.ndarray,
        truth: np.ndarray,
    ) -> np.ndarray:
        """Write and score a batch that was decoded. Gives its results, NaN where there is none."""
        if batch.present is None and active.all():  # the usual case, which needs no masks
            results = setup.computation.value(estimates)
            if np.isfinite(estimates).all() and np.isfinite(results).all():
                cells = results, truth, "ok", len(active), None
                self._file.append(csv_columns(batch.rows, index, *cells))
                self.delivered += batch.rows
                self._score(setup, batch, estimates, results, truth)
                return results
        held = batch.present
        held = np.ones((len(active), batch.rows), bool) if held is None else held
        heard = held & active[:, None]
        nodes = heard.sum(axis=0)
        whole, decoded = nodes == held.sum(axis=0), nodes > 0
        results = setup.computation.value(estimates, heard)
        # Both are checked, since a function may clip an infinite statistic to a finite result.
        invalid = decoded & ~(np.isfinite(estimates) & np.isfinite(results))
        results[invalid] = np.nan
        ok, partial = whole & ~invalid, ~whole & decoded & ~invalid
        status: str | np.ndarray = "ok"
        if not ok.all():
            status = np.select([ok, partial], ["ok", "partial"], "lost")
        missing = held & ~heard
        names = None if whole.all() else _node_lists(missing)
        self._file.append(csv_columns(batch.rows, index, results, truth, status, nodes, names))

        self.delivered += int(ok.sum())
        self.partial += int(partial.sum())
        self.invalid += int(invalid.sum())
        self.missing_nodes.update(np.flatnonzero(missing[:, partial].any(axis=1)).tolist())
        self._score(setup, batch, estimates, results, truth, whole & decoded, decoded)
        return results

    def _score(
        self,
        setup: Setup,
        batch: Batch,
        estimates: np.ndarray,
        results: np.ndarray,
        truth: np.ndarray,
        whole: np.ndarray | slice = _EVERY_ROW,
        decoded: np.ndarray | slice = _EVERY_ROW,
    ) -> None:
        """Score the rows that were `decoded`, of which those that are `whole` lack no node."""
        errors = results - truth
        if batch.truth is not None:
            wrong = (setup.scheme.wrong(estimates, batch.truth) | np.isnan(results))[whole]
            self.wrong.add_total(np.count_nonzero(wrong), len(wrong))
            self.level_squared.add_squares((estimates - batch.truth)[whole])
            self.squared.add_squares(errors[whole])
        if not batch.is_random:
            errors = results - (np.nan if batch.exact is None else batch.exact)
        self.total_squared.add_squares(errors[decoded])


def _node_lists(missing: np.ndarray) -> list[str]:
    """For each row of `missing` (nodes, rows), its nodes' numbers with spaces between them."""
    nodes = np.flatnonzero(missing.any(axis=1))
    patterns = missing[nodes]
    if patterns.all():
        return [" ".join(map(str, nodes))] * missing.shape[1]
    distinct, which = np.unique(patterns, axis=1, return_inverse=True)
    names = [" ".join(map(str, nodes[pattern])) for pattern in distinct.T]
    return [names[pattern] for pattern in which.ravel()]
