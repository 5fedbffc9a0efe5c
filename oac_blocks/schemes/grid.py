"""Rectangular grids: each digit of a level is sent as PAM on a real axis of its own."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from oac_blocks.noise import Noise
from oac_blocks.schemes.axis import Axis
from oac_blocks.schemes.axis_table import AxisTable
from oac_blocks.schemes.base import Decode, PredictedScheme, look_up, tolerance_for
from oac_blocks.schemes.grid_error import grid_error
from oac_blocks.schemes.grid_layout import GridLayout, fits, given_spacings, with_axis_noise
from oac_blocks.schemes.joint import JointDecoder
from oac_blocks.schemes.prior import Digits, largest_sum, log_prior
from oac_blocks.schemes.settings import SchemeSettings
from oac_blocks.schemes.simulation import simulated_error
from oac_blocks.schemes.spacings import (
    LogCost,
    best_spacings,
    equal_spacings,
    ml_log_cost,
)

if TYPE_CHECKING:
    from oac_blocks.schemes.adaptive import PriorMonitor

#: What the `adaptive` decoder has learnt from a stream: a monitor for each axis. Rows that lack
#: nodes have another prior, and so monitors of their own.
AxisMonitors = dict[int, "PriorMonitor"]
Monitors = dict[tuple[Digits, ...], AxisMonitors]

_MAX_TABLES = 256


class Grid(PredictedScheme):
    """The grid of Razavikia, Gündüz and Fischione, with the spacings that are best for `ml`."""

    decoders: tuple[str, ...] = ("adaptive", "map", "ml", "mmse", "joint", "map-approx")
    keys: tuple[str, ...] = ("spacings", "node_alphabets", "prior", "axis_noise_db")

    def __init__(
        self, settings: SchemeSettings, nodes: int, noise: Noise, statistic: str = "sum"
    ) -> None:
        super().__init__(settings, nodes, with_axis_noise(noise, settings), statistic)
        self.layout = layout = GridLayout(settings, nodes)
        self.uses, self.alphabets = layout.uses, layout.alphabets
        self.spacings = given_spacings(settings, layout.variances, self.uses) or self._design()
        self.settings = replace(settings, levels=layout.levels, spacings=self.spacings)
        self._symbols: dict[int, np.ndarray] = {}
        self._tables: dict[tuple[int, Digits], AxisTable] = {}
        self._digits = [layout.digits(axis) for axis in range(len(self.spacings))]
        self.peak = float(np.abs(self._constellation(int(np.argmax(self.alphabets)))).max())
        finest = min(d for d, size in zip(self.spacings, layout.levels, strict=True) if size > 1)
        self.tolerance = tolerance_for(finest, self.noise)
        self._joint = None
        if settings.decoder == "joint":
            self._joint = JointDecoder(layout, self._constellation, self.noise)
            self.alignment = "measured"
            self.tolerance *= self._joint.advantage

    @classmethod
    def levels_for(cls, settings: SchemeSettings, nodes: int, noise: Noise) -> tuple[int, ...]:
        """The (q, n) with q n = `alphabet` whose `ml` decoder has the least MSE."""
        size = settings.alphabet or 2
        pairs = [(q, size // q) for q in range(2, size + 1) if size % q == 0]
        pairs = [pair for pair in pairs if fits(max(pair), nodes)] or [min(pairs, key=max)]
        plain = replace(settings, alphabet=None, decoder="ml")
        return min(pairs, key=lambda pair: cls(replace(plain, levels=pair), nodes, noise)._cost())

    def _axis_cost(self, axis: int, noise: Noise) -> LogCost:
        prior = log_prior(self.layout.digits(axis))
        return ml_log_cost(prior, noise.on_axis(axis), self.layout.weights[axis])

    def _costs(self, noise: Noise) -> list[LogCost | None]:
        return [
            self._axis_cost(axis, noise) if size > 1 else None
            for axis, size in enumerate(self.layout.levels)
        ]

    def _cost(self) -> float:
        pairs = zip(self._costs(self.noise), self.spacings, strict=True)
        return np.logaddexp.reduce([cost(np.array([d]))[0] for cost, d in pairs if cost])

    def _design(self) -> tuple[float, ...]:
        return best_spacings(self._costs(self.noise), self.layout.variances, self.uses)

    def encode(self, levels: np.ndarray, node: int, rng: np.random.Generator) -> np.ndarray:
        return look_up(self._constellation(node), levels)

    def table(self, node: int) -> np.ndarray | None:
        return self._constellation(node)

    def _constellation(self, node: int) -> np.ndarray:
        size = self.alphabets[node]
        if size not in self._symbols:
            self._symbols[size] = self.layout.table(node, self.spacings)
        return self._symbols[size]

    def decode(
        self,
        received: np.ndarray,
        gains: np.ndarray | None = None,
        present: np.ndarray | None = None,
    ) -> np.ndarray:
        return self._decode({}, received, gains, present)

    def stream_decoder(self) -> Decode:
        if self.settings.decoder != "adaptive":
            return super().stream_decoder()
        decode = partial(self._decode, {})
        decode(np.zeros((0, self.uses), np.complex64), None, None)  # compiles, before a stream runs
        return decode

    def _decode(
        self,
        monitors: Monitors,
        received: np.ndarray,
        gains: np.ndarray | None,
        present: np.ndarray | None,
        reach: np.ndarray | None = None,
    ) -> np.ndarray:
        if self._joint is not None:
            return self._joint.decode(np.reshape(received, (-1, self.uses)), gains, present)
        samples = real_axes(received, self.uses)
        if present is None:
            return self._slice(samples, self._digits, monitors, reach)
        # Absent nodes sent level 0, so the sum has fewer points, and another prior.
        total, whole = np.empty(len(samples), np.float32), present.all(axis=0)

        def sliced(rows: np.ndarray, digits: list[Digits]) -> np.ndarray:
            bounds = None if reach is None else reach[rows]
            return self._slice(samples[rows], digits, monitors, bounds)

        total[whole] = sliced(whole, self._digits)
        rows = np.flatnonzero(~whole)
        # Rows are alike if they have as many nodes of each size of alphabet.
        groups, sizes = np.zeros(len(rows), np.intp), np.array(self.alphabets)
        for size in np.unique(sizes):
            counts = present[sizes == size].sum(axis=0, dtype=np.int32)[rows]
            _, groups = np.unique(groups * (self.nodes + 1) + counts, return_inverse=True)
        for group in range(groups.max(initial=-1) + 1):
            alike = rows[groups == group]
            axes = range(len(self.spacings))
            digits = [self.layout.digits(axis, present[:, alike[0]]) for axis in axes]
            total[alike] = sliced(alike, digits)
        return total

    def _slice(
        self,
        samples: np.ndarray,
        digits: list[Digits],
        monitors: Monitors,
        reach: np.ndarray | None,
    ) -> np.ndarray:
        tests = monitors.setdefault(tuple(digits), {})
        total = self._slice_axis(samples[:, 0], 0, digits[0], tests, reach)
        for axis in range(1, len(digits)):
            sums = self._slice_axis(samples[:, axis], axis, digits[axis], tests, reach)
            sums *= np.float32(self.layout.weights[axis])
            total += sums
        return total

    def _slice_axis(
        self,
        samples: np.ndarray,
        axis: int,
        digits: Digits,
        monitors: AxisMonitors,
        reach: np.ndarray | None,
    ) -> np.ndarray:
        scale, offset = 1 / self.spacings[axis], self.layout.tops[axis] / 2
        top = largest_sum(digits)
        if self.settings.decoder == "ml" or top == 0:
            from oac_blocks.schemes.kernels import nearest_points

            return nearest_points(samples, scale, offset, top)
        sums = self._table(axis, digits).estimate(samples, scale, offset)
        if self.settings.decoder != "adaptive":
            return sums
        if axis not in monitors:
            from oac_blocks.schemes.adaptive import PriorMonitor

            monitors[axis] = PriorMonitor(digits, self.noise.on_axis(axis, self.spacings[axis]))
        return monitors[axis].choose(
            _positions(samples, scale, offset), sums, None if reach is None else reach * scale
        )

    def _table(self, axis: int, digits: Digits) -> AxisTable:
        if (axis, digits) not in self._tables:
            if len(self._tables) >= _MAX_TABLES:
                self._tables.clear()
            self._tables[axis, digits] = AxisTable(self._axis(axis, digits))
        return self._tables[axis, digits]

    def _axis(self, axis: int, digits: Digits) -> Axis:
        # `joint` decides as `map` does with every node aligned, and `adaptive` under the prior.
        decoder = str(self.settings.decoder)
        decoder = "map" if decoder in ("joint", "adaptive") else decoder
        noise = self.noise.on_axis(axis, self.spacings[axis])
        return Axis(log_prior(digits), noise, decoder, eta=1 + self.noise.level / self.nodes)

    def error(self, copies: int = 1) -> tuple[float | None, float | None]:
        """The MSE and error rate of `copies` independent results, added."""
        axes = [self._axis(axis, digits) for axis, digits in enumerate(self._digits)]
        return grid_error(self.layout, axes, copies)

    def _predict(self) -> tuple[float | None, float | None]:
        mse, rate = self.error()
        if mse is None or rate is None:
            self.prediction, tried = "simulated", simulated_error(self)
            return tried[0] if mse is None else mse, tried[1] if rate is None else rate
        return mse, rate


class EqualGrid(Grid):
    """SumComp on PAM and QAM: the same spacing on every axis."""

    def _design(self) -> tuple[float, ...]:
        return equal_spacings(self.layout.variances, self.uses)


def _positions(samples: np.ndarray, scale: float, offset: float) -> np.ndarray:
    """`samples` x `scale` + `offset`: where they lie on an axis whose sums are 0, 1, 2, ..."""
    positions = samples * np.float32(scale)
    positions += np.float32(offset)
    return positions


def real_axes(received: np.ndarray, uses: int) -> np.ndarray:
    """Symbols (n, uses) as float32 (n, 2 uses): I and Q of each use in turn."""
    return np.ascontiguousarray(received, np.complex64).reshape(-1, uses).view(np.float32)
