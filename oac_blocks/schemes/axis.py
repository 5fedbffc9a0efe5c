"""Decoding one real axis, on which the sum is a whole number from 0 up, plus noise."""

from functools import cached_property

import numpy as np

from oac_blocks.noise import AxisNoise

_BLOCK = 2**16


class Axis:
    """The decoder of one real axis of a grid.

    The decoders as they are defined, in units of the spacing.

    ml: the nearest point. map: the most probable point. mmse: the posterior mean.
    map-approx: the nearest point once the distance from the centre is divided by `eta`.
    linear: the received value itself, clipped to `margin` beyond the first and last points.
    """

    def __init__(
        self,
        log_prior: np.ndarray,
        noise: AxisNoise,
        decoder: str,
        eta: float = 1.0,
        margin: float = 0.0,
    ) -> None:
        self.log_prior, self.noise, self.decoder, self.eta = log_prior, noise, decoder, eta
        self.top, self.margin = len(log_prior) - 1, margin
        prior, points = np.exp(log_prior), np.arange(self.top + 1)
        self.mean = float(prior @ points)
        self.deviation = float(np.sqrt(prior @ (points - self.mean) ** 2))

    @property
    def real_valued(self) -> bool:
        return self.decoder in ("mmse", "linear")

    def estimate(self, x: np.ndarray) -> np.ndarray:
        x = np.asarray(x, np.float64)
        if self.decoder == "ml":
            return np.clip(np.rint(x), 0, self.top)
        if self.decoder == "linear":
            return np.clip(x, -self.margin, self.top + self.margin)
        if self.decoder == "map-approx":
            return np.clip(np.rint((x - self.top / 2) / self.eta + self.top / 2), 0, self.top)
        result = np.empty(len(x))
        for part in self.blocks(len(x)):
            # A row for each candidate, since NumPy is slow to reduce along a short last axis.
            points = np.ascontiguousarray(self.candidates(x[part]).T)
            scores = self.log_prior[points] + self.noise.log_density(x[part] - points)
            if self.decoder == "map":
                result[part] = points[0] + scores.argmax(axis=0)
            else:
                weights = np.exp(scores - scores.max(axis=0))
                result[part] = (weights * points).sum(axis=0) / weights.sum(axis=0)
        return result

    def blocks(self, count: int) -> list[slice]:
        """Slices of `count` samples whose candidates fit in the cache."""
        step = max(1, _BLOCK // self.width)
        return [slice(start, start + step) for start in range(0, count, step)]

    def candidates(self, x: np.ndarray) -> np.ndarray:
        """Consecutive points (n or 1, width) that hold all of each sample's posterior."""
        if self.width > self.top:
            return np.arange(self.width)[None]
        first = np.searchsorted(self.thresholds, x) - self.width // 2
        return np.clip(first, 0, self.top + 1 - self.width)[:, None] + np.arange(self.width)

    @cached_property
    def thresholds(self) -> np.ndarray:
        """Where neighbours are equally probable under the narrowest Gaussian of the noise."""
        return np.arange(self.top) + 0.5 - min(self.noise.scales) ** 2 * np.diff(self.log_prior)

    @cached_property
    def width(self) -> int:
        """With a log-concave prior and Gaussian noise, the posterior is one narrow peak."""
        if self.noise.gaussian and np.all(np.diff(self.log_prior, 2) < 1e-9):
            reach = min(9 * self.noise.scales[0], 30 * self.deviation)
            return min(self.top + 1, 2 * int(reach) + 5)
        return self.top + 1
