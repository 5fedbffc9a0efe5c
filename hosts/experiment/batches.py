"""The rows that one frame carries, and where their values come from."""

from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np

from hosts.experiment.setup import Setup
from oac_blocks.exact.layout import CodedBatch
from oac_blocks.frame.equaliser import Expectation
from oac_blocks.hashing import uniform

#: Who holds the values: nobody, the experiment's table, the nodes, or a program with a Testbed.
Inputs = Literal["random", "table", "nodes", "program"]
#: No batch is sent while one this many before it is unsettled. A replay relies on that.
WINDOW = 256

_LEVELS_KEY = 4
_CHECKED_ROWS = 2**14


class Rows(Protocol):
    """A source of the nodes' values, read by row."""

    def read(self, start: int, stop: int) -> np.ndarray:
        """Values (nodes, n) of the rows from `start` to `stop`."""


@dataclass
class Batch:
    """The rows of values that one data frame carries.

    Only the scorer reads `truth` and `exact`.

    Attributes:
        levels: (nodes, rows), for the nodes that hold no values of their own.
        present: (nodes, rows), false where a node sits a row out; None if none does.
        truth: the statistic of the levels; None if a node keeps its values to itself.
        exact: the function of the values before quantisation; None if they are not known here.
        is_random: whether the levels were drawn at random, so that nothing was quantised.
        coded: how the `exact` scheme sends it; None for any other.
    """

    number: int
    first_row: int
    rows: int
    levels: np.ndarray | None = None
    present: np.ndarray | None = None
    truth: np.ndarray | None = None
    exact: np.ndarray | None = None
    clipped: dict[int, int] = field(default_factory=dict)
    attempts: int = 0
    is_random: bool = False
    coded: CodedBatch | None = None

    def expectation(self, target_amplitude: float, active: np.ndarray) -> Expectation:
        """All that a decoder may know of this batch."""
        if self.coded:  # it fills the frame, and its rows are the codec's affair
            return Expectation(self.number, self.coded.layout.symbols, target_amplitude, active)
        present = self.present
        if not active.all():
            present = active[:, None] & (np.ones(self.rows, bool) if present is None else present)
        return Expectation(self.number, self.rows, target_amplitude, active, present)

    def mark_absent(self, node: int, nodes: int, absent: np.ndarray) -> None:
        if self.present is None and absent.any():
            self.present = np.ones((nodes, self.rows), bool)
        if self.present is not None:
            self.present[node] = ~absent


@dataclass(frozen=True)
class Supply:
    """The source of a run's batches.

    Makes batches from `table`, whose first row is the run's `origin`, or else at random.

    The nodes in `private` hold their own values.
    """

    setup: Setup
    table: Rows | None = None
    private: frozenset[int] = frozenset()
    origin: int = 0

    def batch(self, number: int, first_row: int, rows: int) -> Batch:
        scheme, computation = self.setup.scheme, self.setup.computation
        batch = Batch(number, first_row, rows)
        if len(self.private) == scheme.nodes:
            return batch
        if self.table is None:
            batch.levels, batch.is_random = self._random_levels(first_row, rows), True
        else:
            start = first_row - self.origin
            values = self.table.read(start, start + rows)
            batch.levels = np.stack([computation.levels(v, k) for k, v in enumerate(values)])
            for node in set(range(scheme.nodes)) - self.private:
                batch.mark_absent(node, scheme.nodes, np.isnan(values[node]))
                batch.clipped[node] = computation.clipped(values[node], node)
            batch.exact = None if self.private else computation.exact(values)
        batch.truth = None if self.private else scheme.exact(batch.levels)
        return batch

    def check(self, rows: int) -> None:
        """Refuse a value that cannot be sent, before anything is."""
        for start in range(0, rows if self.table else 0, _CHECKED_ROWS):
            self.batch(0, self.origin + start, min(_CHECKED_ROWS, rows - start))

    def _random_levels(self, first_row: int, rows: int) -> np.ndarray:
        """A pure function of seed, node and row, so that a replay can make them again."""
        scheme, counters = self.setup.scheme, np.arange(first_row, first_row + rows)
        levels = np.empty((scheme.nodes, rows), scheme.level_type)
        for node, size in enumerate(scheme.alphabets):
            draws = uniform((_LEVELS_KEY, self.setup.experiment.seed, node), counters)
            if prior := scheme.settings.prior:
                levels[node] = np.searchsorted(np.cumsum(prior)[:-1] / sum(prior), draws, "right")
            else:
                levels[node] = np.floor(draws * size)
        return levels
