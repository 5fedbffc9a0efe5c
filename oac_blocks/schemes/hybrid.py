"""Schemes for real values: a grid whose least significant axis is analog."""

import math
from dataclasses import replace

import numpy as np

from oac_blocks.errors import require
from oac_blocks.noise import Noise
from oac_blocks.schemes.axis import Axis
from oac_blocks.schemes.base import tolerance_for
from oac_blocks.schemes.grid import AxisMonitors, Grid
from oac_blocks.schemes.prior import Digits, largest_sum, log_prior
from oac_blocks.schemes.settings import SchemeSettings
from oac_blocks.schemes.spacings import LogCost, best_spacings, linear_log_cost

# Above this SNR the digital axes would shrink until no radio could be aligned well enough.
_MAX_DESIGN_SNR_DB = 25.0
# An analog axis degrades gradually, so this much misalignment (-24 dB) is always accepted.
_ANALOG_TOLERANCE = 0.004


class Hybrid(Grid):
    """The hybrid digital-analog scheme: a grid whose first axis is not quantised.

    Level = remainder + q x digits, with the remainder, from -1/2 to q - 1/2, sent as it is.

    Whole levels land on the points of the grid, so energy and predicted error refer to those.
    """

    decoders: tuple[str, ...] = ("adaptive", "map", "ml", "mmse")
    keys: tuple[str, ...] = ("spacings", "axis_noise_db")
    continuous = True

    def __init__(
        self, settings: SchemeSettings, nodes: int, noise: Noise, statistic: str = "sum"
    ) -> None:
        require(settings.levels[0] > 1, "The first of scheme.levels must be 2 or more for hybrid.")
        self._overhang = 0.5 if math.prod(settings.levels[1:]) > 1 else 0.0
        super().__init__(settings, nodes, noise, statistic)
        self.peak = float(
            np.abs(self._constellation(0)[-1] + self._overhang * self.spacings[0]).max()
        )
        digital = [d for d, n in zip(self.spacings[1:], settings.levels[1:], strict=True) if n > 1]
        self.tolerance = min(
            [max(tolerance_for(self.spacings[0], noise), _ANALOG_TOLERANCE)]
            + [tolerance_for(spacing, noise) for spacing in digital]
        )

    def _axis_cost(self, axis: int, noise: Noise) -> LogCost:
        if axis > 0:
            return super()._axis_cost(axis, noise)
        reach = self.layout.tops[0] / 2 + self.nodes * self._overhang
        return linear_log_cost(reach, noise.on_axis(0))

    def _design(self) -> tuple[float, ...]:
        noise = replace(self.noise, snr_db=min(self.noise.snr_db, _MAX_DESIGN_SNR_DB))
        return best_spacings(self._costs(noise), self.layout.variances, self.uses)

    def encode(self, levels: np.ndarray, node: int, rng: np.random.Generator) -> np.ndarray:
        levels = np.clip(np.nan_to_num(levels), 0, self.alphabets[node] - 1)
        whole = np.rint(levels)
        symbols = super().encode(whole, node, rng)
        symbols.real[:, 0] += (levels - whole) * self.spacings[0]
        return symbols

    def table(self, node: int) -> None:
        return None

    def _slice_axis(
        self,
        samples: np.ndarray,
        axis: int,
        digits: Digits,
        monitors: AxisMonitors,
        reach: np.ndarray | None,
    ) -> np.ndarray:
        if axis > 0:
            return super()._slice_axis(samples, axis, digits, monitors, reach)
        margin = self._overhang * sum(count for _, count in digits)
        sums = samples * np.float32(1 / self.spacings[0]) + np.float32(self.layout.tops[0] / 2)
        return np.clip(sums, -margin, largest_sum(digits) + margin, out=sums)

    def _axis(self, axis: int, digits: Digits) -> Axis:
        if axis > 0:
            return super()._axis(axis, digits)
        noise = self.noise.on_axis(0, self.spacings[0])
        return Axis(log_prior(digits), noise, "linear", margin=self.nodes * self._overhang)


class Analog(Hybrid):
    """The baseline: amplitude modulation of the whole value on I, with all of the energy."""

    decoders = ("ml",)
    keys = ("spacings",)

    def __init__(
        self, settings: SchemeSettings, nodes: int, noise: Noise, statistic: str = "sum"
    ) -> None:
        one_axis = replace(settings, levels=(math.prod(settings.levels),))
        super().__init__(one_axis, nodes, noise, statistic)

    @classmethod
    def levels_for(cls, settings: SchemeSettings, nodes: int, noise: Noise) -> tuple[int, ...]:
        return (settings.alphabet or 2,)
