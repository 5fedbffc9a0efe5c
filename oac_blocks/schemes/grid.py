"""Rectangular grids: each digit of a level is sent as PAM on a real axis of its own."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from oac_blocks.errors import require
from oac_blocks.noise import Noise
from oac_blocks.schemes.axis import Axis
from oac_blocks.schemes.axis_table import AxisTable
from oac_blocks.schemes.base import TableScheme
from oac_blocks.schemes.grid_error import grid_error
from oac_blocks.schemes.grid_layout import Layout
from oac_blocks.schemes.prior import Digits, log_prior
from oac_blocks.schemes.settings import SchemeSettings
from oac_blocks.schemes.spacings import best_spacings, equal_spacings, ml_log_cost, scaled_spacings

_MAX_TABLES = 256


class Grid(TableScheme):
    """The grid of Razavikia, Gündüz and Fischione, with the spacings that are best for `ml`."""

    decoders: tuple[str, ...] = ("map", "ml", "mmse", "map-approx")
    keys: tuple[str, ...] = ("spacings", "node_alphabets", "prior", "axis_noise_db")

    def __init__(
        self, settings: SchemeSettings, nodes: int, noise: Noise, statistic: str = "sum"
    ) -> None:
        super().__init__(settings, nodes, with_axis_noise(noise, settings), statistic)
        self.layout = layout = Layout(settings, nodes)
        self.uses, self.alphabets = layout.uses, layout.alphabets
        self.spacings = given_spacings(settings, layout.variances, self.uses) or self._design()
        self.settings = replace(settings, levels=layout.levels, spacings=self.spacings)
        self._symbols: dict[int, np.ndarray] = {}
        self._tables: dict[tuple[int, Digits], AxisTable] = {}
        self._digits = [layout.digits(axis) for axis in range(len(self.spacings))]
        self.peak = float(np.abs(self.table(int(np.argmax(self.alphabets)))).max())
        finest = min(d for d, size in zip(self.spacings, layout.levels, strict=True) if size > 1)
        self.tolerance = tolerance_for(finest)

    def _design(self) -> tuple[float, ...]:
        layout = self.layout
        costs = [
            ml_log_cost(log_prior(layout.digits(axis)), self.noise.on_axis(axis), weight)
            if layout.levels[axis] > 1
            else None
            for axis, weight in enumerate(layout.weights)
        ]
        return best_spacings(costs, layout.variances, self.uses)

    def table(self, node: int) -> np.ndarray:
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
        samples = real_axes(received, self.uses)
        total = self._slice(samples, self._digits)
        if present is not None:
            # Absent nodes sent level 0, so the sum has fewer points, and another prior.
            rows = np.flatnonzero(~present.all(axis=0))
            kinds = np.unique(self.alphabets)[:, None] == np.array(self.alphabets)
            counts = kinds.astype(int) @ present[:, rows]
            for count in np.unique(counts.T, axis=0):
                alike = rows[(count == counts.T).all(axis=1)]
                axes = range(len(self.spacings))
                digits = [self.layout.digits(axis, present[:, alike[0]]) for axis in axes]
                total[alike] = self._slice(samples[alike], digits)
        return total

    def _slice(self, samples: np.ndarray, digits: list[Digits]) -> np.ndarray:
        total = np.zeros(len(samples), np.float32)
        for axis, weight in enumerate(self.layout.weights):
            scale, offset = 1 / self.spacings[axis], self.layout.tops[axis] / 2
            top = sum((len(shares) - 1) * count for shares, count in digits[axis])
            if self.settings.decoder == "ml" or top == 0:
                sums = samples[:, axis] * np.float32(scale)
                sums += np.float32(offset)
                np.clip(np.rint(sums, out=sums), 0, top, out=sums)
            else:
                sums = self._table(axis, digits[axis]).estimate(samples[:, axis], scale, offset)
            if weight > 1:
                sums *= np.float32(weight)
            total += sums
        return total

    def _table(self, axis: int, digits: Digits) -> AxisTable:
        if (axis, digits) not in self._tables:
            if len(self._tables) >= _MAX_TABLES:
                self._tables.clear()
            self._tables[axis, digits] = AxisTable(self._axis(axis, digits))
        return self._tables[axis, digits]

    def _axis(self, axis: int, digits: Digits) -> Axis:
        decoder = "map" if self.settings.decoder == "joint" else str(self.settings.decoder)
        noise = self.noise.on_axis(axis, self.spacings[axis])
        return Axis(log_prior(digits), noise, decoder, eta=1 + self.noise.level / self.nodes)

    @cached_property
    def _error(self) -> tuple[float | None, float | None]:
        return grid_error(self.layout, [self._axis(*pair) for pair in enumerate(self._digits)])

    def predicted_mse(self) -> float | None:
        return self._error[0]

    def predicted_error_rate(self) -> float | None:
        return self._error[1]


class EqualGrid(Grid):
    """SumComp on PAM and QAM: the same spacing on every axis."""

    def _design(self) -> tuple[float, ...]:
        return equal_spacings(self.layout.variances, self.uses)


def real_axes(received: np.ndarray, uses: int) -> np.ndarray:
    """Symbols (n, uses) as float32 (n, 2 uses): I and Q of each use in turn."""
    return np.ascontiguousarray(received, np.complex64).reshape(-1, uses).view(np.float32)


def tolerance_for(distance: float) -> float:
    """The error power that leaves half of `distance` at 3.2 deviations on an axis: 0.3 % wrong."""
    return 2 * (distance / 2 / 3.2) ** 2


def with_axis_noise(noise: Noise, settings: SchemeSettings) -> Noise:
    if settings.axis_noise_db is None:
        return noise
    _require_one_per_axis("axis_noise_db", settings.axis_noise_db, settings)
    return replace(noise, axis_db=settings.axis_noise_db)


def given_spacings(
    settings: SchemeSettings, variances: list[float], uses: int
) -> tuple[float, ...] | None:
    if settings.spacings is None:
        return None
    _require_one_per_axis("spacings", settings.spacings, settings)
    return scaled_spacings(settings.spacings, variances, uses)


def _require_one_per_axis(key: str, values: tuple[float, ...], settings: SchemeSettings) -> None:
    require(
        len(values) == len(settings.levels),
        f"scheme.{key} has {len(values)} entries, and scheme.levels has {len(settings.levels)}. "
        f"Give one for each axis, or leave scheme.{key} out.",
    )
