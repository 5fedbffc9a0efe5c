"""Decoding when the sums are scattered points in the plane, each standing for a value."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from oac_blocks.errors import require
from oac_blocks.noise import Noise

MAX_WEIGHED_POINTS = 2048
_BLOCK = 2**16


class PointSet:
    """A decoder for sums that are scattered points in the plane, each standing for a value.

    ml: the value of the nearest point. map: the most probable value. mmse: the mean value.
    """

    def __init__(
        self, points: np.ndarray, prior: np.ndarray, values: np.ndarray, noise: Noise, decoder: str
    ) -> None:
        require(
            decoder == "ml" or len(points) <= MAX_WEIGHED_POINTS,
            f"The {decoder} decoder weighs at most {MAX_WEIGHED_POINTS:,} sums here, and there are "
            f'{len(points):,}. Set scheme.decoder = "ml", or use fewer nodes or levels.',
        )
        order = np.argsort(values, kind="stable")
        self._points, self._prior, self._values = points[order], prior[order], values[order]
        self._starts = np.flatnonzero(np.diff(self._values, prepend=-np.inf))
        self._noise, self._decoder = noise, decoder

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import cKDTree

        return cKDTree(as_pairs(self._points))

    def decode(self, received: np.ndarray) -> np.ndarray:
        received = np.nan_to_num(received).astype(complex)
        if self._decoder == "ml":
            return self._values[self._tree.query(as_pairs(received))[1]]
        result, step = np.empty(len(received)), max(1, _BLOCK // len(self._points))
        for start in range(0, len(received), step):
            offsets = received[start : start + step, None] - self._points
            scores = self._noise.log_density(offsets) + np.log(self._prior)
            weights = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -700))
            if self._decoder == "mmse":
                best = (weights * self._values).sum(axis=1) / weights.sum(axis=1)
            else:
                likeliest = np.add.reduceat(weights, self._starts, axis=1).argmax(axis=1)
                best = self._values[self._starts[likeliest]]
            result[start : start + step] = best
        return result

    def error(self, distance: float) -> tuple[float, float]:
        """The MSE and error rate. `distance` is the least between points of different values."""
        from scipy.stats import qmc

        bits = 17 if self._decoder == "ml" else min(17, 26 - len(self._points).bit_length())
        cube = qmc.Sobol(3, seed=0).random_base2(bits)
        # Neighbours in the plane err alike, so this order makes the integrand smoother.
        order = np.lexsort((self._points.real, self._points.imag))
        cumulative = np.cumsum(self._prior[order])
        sent = order[np.searchsorted(cumulative, cube[:, 0] * cumulative[-1])]
        mse = rate = 0.0
        for noise, weights in _strata(self._noise, distance / 2, cube[:, 1], cube[:, 2]):
            errors = self.decode(self._points[sent] + noise) - self._values[sent]
            mse += float(np.mean(weights * errors**2))
            rate += float(np.mean(weights * (np.abs(errors) >= 0.5)))
        return mse, min(rate, 1.0)


def _strata(
    noise: Noise, radius: float, u: np.ndarray, v: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray | float]]:
    """Noise samples and their weights, dense where the noise is large enough to cause an error."""
    axis = noise.on_axis()
    if axis.cauchy:
        # Half of each axis's samples have the noise's own scale, and half a wider one.
        scale, wide = axis.scales[0], max(axis.scales[0], 4 * radius)
        pair = np.array([u, v])
        x = np.where(pair < 0.5, scale, wide) * np.tan(np.pi * (2 * pair % 1 - 0.5))
        ratio = wide / scale * (scale**2 + x**2) / (wide**2 + x**2)
        yield x[0] + 1j * x[1], np.prod(2 / (1 + ratio), axis=0)
        return
    for share, sigma in zip(axis.shares, axis.scales, strict=True):
        # |noise|^2 / variance is exponential. Its rare large values get a stratum of their own.
        cut, turn = max(0.0, radius**2 / (2 * sigma**2) - 3), np.exp(2j * np.pi * v)
        yield (
            sigma * np.sqrt(2 * (cut - 2 * np.log1p(-u))) * turn,
            share * np.exp(-cut) * 2 * (1 - u),
        )
        if 0 < cut < 700:
            yield sigma * np.sqrt(2 * cut * u) * turn, share * cut * np.exp(-cut * u)


def as_pairs(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points.real, points.imag])
