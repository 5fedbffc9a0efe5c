"""The baseline without superposition: each node has a slot of its own."""

from dataclasses import replace

import numpy as np

from oac_blocks.errors import require
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import PredictedScheme
from oac_blocks.schemes.grid import Grid
from oac_blocks.schemes.settings import SchemeSettings
from oac_blocks.schemes.simulation import simulated_error
from oac_blocks.schemes.statistics import STATISTICS, statistic_of

MAX_NODES = 128


class Orthogonal(PredictedScheme):
    """The time-division baseline: each node has its own slot, and the receiver adds afterwards.

    A node sends the best one-node grid in its slot, and is silent in the others.

    It spends the same energy on a value as it would on a shared grid, in `nodes` times the air.
    """

    decoders = ("ml", "map", "mmse")
    statistics = STATISTICS
    keys = ("spacings",)

    def __init__(
        self, settings: SchemeSettings, nodes: int, noise: Noise, statistic: str = "sum"
    ) -> None:
        require(nodes <= MAX_NODES, f"orthogonal takes at most {MAX_NODES} nodes. Use grid.")
        require(
            statistic == "sum" or settings.decoder != "mmse",
            f"The mmse decoder gives sums only. For the {statistic}, use ml.",
        )
        self._link = link = Grid(settings, 1, noise)
        super().__init__(replace(settings, spacings=link.spacings), nodes, noise, statistic)
        self.uses, self.peak, self.tolerance = nodes * link.uses, link.peak, link.tolerance
        self.prediction = "exact" if statistic == "sum" else "simulated"

    @classmethod
    def levels_for(cls, settings: SchemeSettings, nodes: int, noise: Noise) -> tuple[int, ...]:
        return Grid.levels_for(settings, 1, noise)

    def encode(self, levels: np.ndarray, node: int, rng: np.random.Generator) -> np.ndarray:
        symbols = np.zeros((len(levels), self.nodes, self._link.uses), np.complex64)
        symbols[:, node] = self._link.encode(levels, 0, rng)
        return symbols.reshape(-1, self.uses)

    def decode(
        self,
        received: np.ndarray,
        gains: np.ndarray | None = None,
        present: np.ndarray | None = None,
    ) -> np.ndarray:
        levels = self._link.decode(received).reshape(-1, self.nodes)
        if present is not None:
            levels[~present.T] = np.nan
        return statistic_of(self.statistic, levels.T).astype(np.float32)

    def _predict(self) -> tuple[float | None, float | None]:
        return self._link.error(self.nodes) if self.statistic == "sum" else simulated_error(self)
