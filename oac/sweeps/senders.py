"""The transmit side of a symbol-level trial: levels go through the encoder and the air adds."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hosts.experiment.inputs import Table
from oac_blocks.functions import Computation
from oac_blocks.schemes.base import Scheme

POOL_ROWS = 2**16


@dataclass(frozen=True)
class Superposition:
    """n values on the air, before noise.

    Attributes:
        signal: (n, uses), the sum of the nodes' symbols.
        truth: (n,), the statistic of the levels.
        present: (nodes, n), or None if no node sat out.
        unquantised: (n,), the function of a table's values as they stand.
        clipped: how many of a table's cells lay outside the range.
    """

    signal: np.ndarray
    truth: np.ndarray
    present: np.ndarray | None = None
    unquantised: np.ndarray | None = None
    clipped: int = 0


class Sender(Protocol):
    def send(self, start: int, count: int, rng: np.random.Generator) -> Superposition:
        """Values `start` to `start + count`."""


def superpose(scheme: Scheme, levels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The sum (n, uses) of the symbols of levels (nodes, n)."""
    signal = np.zeros((levels.shape[1], scheme.uses), np.complex64)
    for node, row in enumerate(levels):
        signal += scheme.encode(row, node, rng)
    return signal


def random_sender(scheme: Scheme) -> Sender:
    return PooledSender(scheme) if PooledSender.suits(scheme) else RandomSender(scheme)


@dataclass(frozen=True)
class RandomSender:
    """Independent whole levels: uniform, or as `scheme.prior` says."""

    scheme: Scheme

    def send(self, start: int, count: int, rng: np.random.Generator) -> Superposition:
        scheme, prior = self.scheme, self.scheme.settings.prior
        levels = np.empty((scheme.nodes, count), np.float32)
        for row, size in zip(levels, scheme.alphabets, strict=True):
            if prior is not None:
                row[:] = rng.choice(size, count, p=np.array(prior) / sum(prior))
            else:
                row[:] = rng.integers(size, size=count, dtype=np.uint32)
        return Superposition(superpose(scheme, levels, rng), scheme.exact(levels))


class PooledSender:
    """Uniform levels for many nodes that share a look-up table, drawn several nodes at a time.

    Every combination of a few nodes' levels goes through the encoder once. One random index then
    picks those nodes' levels and the sum of their symbols, which is four times as fast.
    """

    @staticmethod
    def suits(scheme: Scheme) -> bool:
        table = scheme.table(0)
        return (
            table is not None
            and scheme.nodes >= 8
            and scheme.uses <= 4
            and len(table) ** 2 <= POOL_ROWS
            and scheme.nodes * len(table) < 2**24
            and scheme.statistic == "sum"
            and type(scheme).exact is Scheme.exact
            and scheme.settings.prior is None
            and all(np.array_equal(scheme.table(k), table) for k in range(1, scheme.nodes))  # type: ignore[arg-type]
        )

    def __init__(self, scheme: Scheme) -> None:
        size, self._uses = scheme.alphabets[0], scheme.uses
        width = max(width for width in range(1, 17) if size**width <= POOL_ROWS)
        whole, rest = divmod(scheme.nodes, width)
        self._pools = [_pool(scheme, width)] * whole if whole else []
        self._pools += [_pool(scheme, rest)] if rest else []

    def send(self, start: int, count: int, rng: np.random.Generator) -> Superposition:
        total, picked = np.zeros((2, count, self._uses + 1), np.complex64)
        rows: np.ndarray
        for pool in self._pools:
            if len(pool) == POOL_ROWS:
                rows = rng.bit_generator.random_raw((count + 3) // 4).view(np.uint16)[:count]
            else:
                rows = rng.integers(len(pool), size=count, dtype=np.uint32)
            total += pool.take(rows, axis=0, out=picked, mode="clip")
        # Exact in single precision while the sum of the levels is under 2^24.
        return Superposition(total[:, :-1].copy(), total[:, -1].real.astype(np.float64))


def _pool(scheme: Scheme, width: int) -> np.ndarray:
    """A row for each combination of `width` levels: the sum of their symbols, then of them."""
    size = scheme.alphabets[0]
    levels = np.arange(size, dtype=np.float32)
    one = np.column_stack([scheme.encode(levels, 0, np.random.default_rng(0)), levels])
    pool = one
    for _ in range(width - 1):
        pool = (pool[:, None] + one).reshape(-1, one.shape[1])
    return pool.astype(np.complex64)


@dataclass(frozen=True)
class TableSender:
    """The rows of an input table, in order."""

    scheme: Scheme
    computation: Computation
    table: Table

    def send(self, start: int, count: int, rng: np.random.Generator) -> Superposition:
        values = self.table.read(start, start + count)
        values = values[:, ~np.isnan(values).all(axis=0)]
        levels = np.stack([self.computation.levels(row, node) for node, row in enumerate(values)])
        present = ~np.isnan(levels)
        return Superposition(
            superpose(self.scheme, levels, rng),
            self.scheme.exact(levels),
            None if present.all() else present,
            self.computation.exact(values),
            sum(self.computation.clipped(row, node) for node, row in enumerate(values)),
        )
