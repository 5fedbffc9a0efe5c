"""The transmit side of a symbol-level trial: levels go through the encoder and the air adds."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hosts.experiment.inputs import Table
from oac.sweeps.channel import Arrivals
from oac_blocks.functions import Computation
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.hybrid import Analog, Hybrid

POOL_ROWS = 2**16

#: Draws the channel of so many trials. None stands for an ideal channel.
DrawChannel = Callable[[int], Arrivals] | None


@dataclass(frozen=True)
class Withheld:
    """The `truth` and `present` that n trials would have had, but for `count` silent nodes."""

    truth: np.ndarray
    present: np.ndarray | None
    count: int


@dataclass(frozen=True)
class Superposition:
    """n values on the air, before noise.

    Attributes:
        signal: (n, uses), the sum of the nodes' symbols.
        truth: (n,), the statistic of the levels that were sent.
        present: (nodes, n), or None if no node sat out or was silent.
        unquantised: (n,), the function of a table's values as they stand.
        clipped: how many of a table's cells lay outside the range.
        arrivals: the channel that the values met, or None if it was ideal.
        withheld: None if power control silenced no node.
    """

    signal: np.ndarray
    truth: np.ndarray
    present: np.ndarray | None = None
    unquantised: np.ndarray | None = None
    clipped: int = 0
    arrivals: Arrivals | None = None
    withheld: Withheld | None = None


class Sender(Protocol):
    """The transmit side of symbol-level trials: all the nodes, and the air that adds them."""

    def send(
        self, start: int, count: int, rng: np.random.Generator, channel: DrawChannel = None
    ) -> Superposition:
        """Values `start` to `start + count`."""


def superpose(
    scheme: Scheme, levels: np.ndarray, rng: np.random.Generator, gains: np.ndarray | None = None
) -> np.ndarray:
    """The sum (n, uses) of the symbols of levels (nodes, n), each times its gain (nodes, n)."""
    signal = np.zeros((levels.shape[1], scheme.uses), np.complex64)
    for node, row in enumerate(levels):
        symbols = scheme.encode(row, node, rng)
        signal += symbols if gains is None else symbols * gains[node, :, None]
    return signal


def transmit(
    scheme: Scheme,
    levels: np.ndarray,
    rng: np.random.Generator,
    channel: DrawChannel,
    present: np.ndarray | None = None,
) -> Superposition:
    """Send levels (nodes, n). A node that power control silences counts as sitting the row out."""
    if channel is None or not levels.size:
        return Superposition(superpose(scheme, levels, rng), scheme.exact(levels), present)
    arrivals, withheld = channel(levels.shape[1]), None
    if (silent := arrivals.silent) is not None:
        withheld = Withheld(scheme.exact(levels), present, int(np.count_nonzero(silent)))
        levels = np.where(silent, np.float32(np.nan), levels)
        present = ~silent if present is None else present & ~silent
    signal = superpose(scheme, levels, rng, arrivals.gains)
    return Superposition(signal, scheme.exact(levels), present, None, 0, arrivals, withheld)


def random_sender(scheme: Scheme, is_ideal: bool = True) -> Sender:
    if not is_ideal:
        return LookUpSender(scheme) if LookUpSender.suits(scheme) else RandomSender(scheme)
    return PooledSender(scheme) if PooledSender.suits(scheme) else RandomSender(scheme)


@dataclass(frozen=True)
class RandomSender:
    """Independent whole levels: uniform, or as `scheme.prior` says."""

    scheme: Scheme

    def send(
        self, start: int, count: int, rng: np.random.Generator, channel: DrawChannel = None
    ) -> Superposition:
        scheme, prior = self.scheme, self.scheme.settings.prior
        levels = np.empty((scheme.nodes, count), np.float32)
        for row, size in zip(levels, scheme.alphabets, strict=True):
            if prior is not None:
                row[:] = rng.choice(size, count, p=np.array(prior) / sum(prior))
            else:
                row[:] = rng.integers(size, size=count, dtype=np.uint32)
        return transmit(scheme, levels, rng, channel)


class LookUpSender:
    """Uniform levels for nodes that share a constellation, in a channel that is not ideal.

    Each level goes through the encoder once, and a compiled loop weighs and adds the symbols.
    """

    @staticmethod
    def suits(scheme: Scheme) -> bool:
        """Whether the levels are uniform, their sum is wanted, and every node maps them alike."""
        # A hybrid's encoder is a look-up for the whole levels that are drawn here.
        return _sums_uniform_levels(scheme) and (
            type(scheme) in (Hybrid, Analog) or _shares_a_table(scheme)
        )

    def __init__(self, scheme: Scheme) -> None:
        self._nodes, self._size = scheme.nodes, scheme.alphabets[0]
        levels = np.append(np.arange(self._size), np.nan).astype(np.float32)
        #: A row for each level, and a last one for a node that sits out.
        self._table = np.array(scheme.encode(levels, 0, np.random.default_rng(0)), np.complex64)

    def send(
        self, start: int, count: int, rng: np.random.Generator, channel: DrawChannel = None
    ) -> Superposition:
        from oac.sweeps.weighted_sum import weighted_sum

        rows = rng.integers(self._size, size=(self._nodes, count), dtype=np.uint32)
        truth = rows.sum(axis=0, dtype=np.uint32).astype(np.float64)
        if channel is None:
            gains = np.ones(rows.shape, np.float32)
            return Superposition(weighted_sum(self._table, rows, gains), truth)
        arrivals, present, withheld = channel(count), None, None
        if (silent := arrivals.silent) is not None:
            present, withheld = ~silent, Withheld(truth, None, int(np.count_nonzero(silent)))
            rows *= present
            truth = rows.sum(axis=0, dtype=np.uint32).astype(np.float64)
            rows += silent * np.uint32(self._size)
        signal = weighted_sum(self._table, rows, arrivals.gains)
        return Superposition(signal, truth, present, None, 0, arrivals, withheld)


def _sums_uniform_levels(scheme: Scheme) -> bool:
    is_plain_sum = scheme.statistic == "sum" and type(scheme).exact is Scheme.exact
    return is_plain_sum and scheme.settings.prior is None


def _shares_a_table(scheme: Scheme) -> bool:
    table = scheme.table(0)
    others = (scheme.table(node) for node in range(1, scheme.nodes))
    return table is not None and all(np.array_equal(other, table) for other in others)  # type: ignore[arg-type]


class PooledSender:
    """Uniform levels for many nodes that share a look-up table, drawn several nodes at a time.

    Every combination of a few nodes' levels goes through the encoder once. One random index then
    picks those nodes' levels and the sum of their symbols, which is four times as fast. It is for
    an ideal channel alone.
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
            and _sums_uniform_levels(scheme)
            and _shares_a_table(scheme)
        )

    def __init__(self, scheme: Scheme) -> None:
        size, self._uses = scheme.alphabets[0], scheme.uses
        width = max(width for width in range(1, 17) if size**width <= POOL_ROWS)
        whole, rest = divmod(scheme.nodes, width)
        self._pools = [_pool(scheme, width)] * whole if whole else []
        self._pools += [_pool(scheme, rest)] if rest else []

    def send(
        self, start: int, count: int, rng: np.random.Generator, channel: DrawChannel = None
    ) -> Superposition:
        assert channel is None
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

    def send(
        self, start: int, count: int, rng: np.random.Generator, channel: DrawChannel = None
    ) -> Superposition:
        values = self.table.read(start, start + count)
        values = values[:, ~np.isnan(values).all(axis=0)]
        levels = np.stack([self.computation.levels(row, node) for node, row in enumerate(values)])
        present = ~np.isnan(levels)
        return replace(
            transmit(self.scheme, levels, rng, channel, None if present.all() else present),
            unquantised=self.computation.exact(values),
            clipped=sum(self.computation.clipped(row, node) for node, row in enumerate(values)),
        )
