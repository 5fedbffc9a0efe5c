"""ChannelComp (Razavikia, da Silva and Fischione): sums of different values lie apart."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from oac_blocks.errors import require
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import PredictedScheme, look_up, tolerance_for
from oac_blocks.schemes.channelcomp_design import Separation
from oac_blocks.schemes.point_set import PointSet
from oac_blocks.schemes.settings import SchemeSettings

MAX_HISTOGRAMS = 1000
MAX_LEVELS = 16
MAX_NODES = 32


class ChannelComp(PredictedScheme):
    """The ChannelComp baseline: a searched-for constellation, whose sums are decoded by table."""

    decoders = ("ml", "map", "mmse")
    statistics = ("sum", "max", "min", "product")
    keys = ("points",)
    prediction = "integrated"

    def __init__(
        self, settings: SchemeSettings, nodes: int, noise: Noise, statistic: str = "sum"
    ) -> None:
        size = math.prod(settings.levels)
        require(
            size <= MAX_LEVELS
            and nodes <= MAX_NODES
            and math.comb(nodes + size - 1, nodes) <= MAX_HISTOGRAMS,
            f"channelcomp takes at most {MAX_LEVELS} levels, {MAX_NODES} nodes and "
            f"{MAX_HISTOGRAMS:,} sets of levels: 3 nodes at 16 levels, 5 at 8, or 16 at 4. Use "
            "fewer of either; or grid for a sum, and log-fsk for a max.",
        )
        self._problem = problem = Separation(size, nodes, statistic)
        points = problem.search() if settings.points is None else _given(settings.points, size)
        self._distance = problem.distance(points)
        require(
            self._distance > 1e-5,
            f"With scheme.points, different values of the {statistic} arrive as the same sum. "
            "Leave scheme.points out to have a constellation designed.",
        )
        pairs = tuple((float(point.real), float(point.imag)) for point in points)
        super().__init__(replace(settings, points=pairs), nodes, noise, statistic)
        self._table = points.astype(np.complex64)[:, None]
        self._neutral = {"min": size - 1, "product": 1}.get(statistic, 0)
        self.peak = float(np.abs(points).max())
        self.tolerance = tolerance_for(self._distance, noise)

    def encode(self, levels: np.ndarray, node: int, rng: np.random.Generator) -> np.ndarray:
        return look_up(self._table, np.nan_to_num(levels, nan=self._neutral))

    def decode(
        self,
        received: np.ndarray,
        gains: np.ndarray | None = None,
        present: np.ndarray | None = None,
    ) -> np.ndarray:
        estimates = self._sums.decode(received[:, 0]).astype(np.float32)
        if present is not None and self.statistic == "min":
            estimates[~present.any(axis=0)] = 0
        return estimates

    @cached_property
    def _sums(self) -> PointSet:
        counts = self._problem.counts
        ways = 1 / np.vectorize(math.gamma)(counts + 1).prod(axis=1)
        points, values = counts @ self._table[:, 0], self._problem.values
        return PointSet(points, ways / ways.sum(), values, self.noise, str(self.settings.decoder))

    def _predict(self) -> tuple[float, float]:
        return self._sums.error(self._distance)


def _given(pairs: tuple[tuple[float, float], ...], size: int) -> np.ndarray:
    """The user's points, centred and at unit energy. Those that already are stay bit for bit."""
    points = np.array([complex(*pair) for pair in pairs])
    require(
        len(points) == size and bool(np.all(np.abs(points) < 1e100)) and points.std() > 0,
        f"scheme.points needs a finite [I, Q] for each of the {size} levels, not all the same.",
    )
    normal = (points - points.mean()) / points.std()
    return points if np.allclose(points, normal, rtol=0, atol=1e-9) else normal
