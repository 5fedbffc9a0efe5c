"""The series and the power split that all three papers are built on."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtr

from oac_blocks.errors import require, require_between

MAX_POINTS = 1_000_000


def grid_points(levels: Sequence[int], nodes: int, axes: int | None = None) -> list[int]:
    """N = K(q-1) + 1, the points of the sum on each axis."""
    require(
        len(levels) == axes if axes else len(levels) > 0,
        f"This formula takes levels for {axes or '1 or more'} axes, not {list(levels)}.",
    )
    require(
        nodes >= 1 and min(levels) >= 2,
        "The papers' formulas need at least 1 node, and at least 2 levels on every axis.",
    )
    points = [nodes * (size - 1) + 1 for size in levels]
    require(
        max(points) <= MAX_POINTS,
        f"The sum has {max(points):,} points on one axis; the limit is {MAX_POINTS:,}.",
    )
    return points


def linear_snr(snr_db: float) -> float:
    require_between("snr_db", snr_db, -100, 150)
    return float(10 ** (snr_db / 10))


def odd_numbers(count: int) -> np.ndarray:
    """2m - 1 for m = 1..count: the distance to each decision boundary, in half spacings."""
    return 2.0 * np.arange(1, count + 1) - 1


def alphas(points: int) -> np.ndarray:
    """alpha_m = 2m - 1 + (3m(1-m) - 1)/N for m = 1..N-1, from [S] (42)."""
    m = np.arange(1.0, points)
    return 2 * m - 1 + (3 * m * (1 - m) - 1) / points


def gaussian_tails(count: int, spacing: float, snr_db: float) -> np.ndarray:
    """The chance that noise on one axis passes each of the next `count` boundaries on one side."""
    return ndtr(-odd_numbers(count) * spacing * np.sqrt(linear_snr(snr_db) / 2))


def axis_weights(levels: Sequence[int]) -> np.ndarray:
    """What one step on each axis adds to the sum: 1, q, qn, ..."""
    return np.cumprod([1.0, *levels[:-1]])


def axis_powers(levels: Sequence[int]) -> np.ndarray:
    """The mean energy of each centred axis at unit spacing."""
    return (np.square(levels, dtype=float) - 1) / 12


def equal_spacings(levels: Sequence[int]) -> tuple[float, ...]:
    """SumComp's spacings at a total energy of 1."""
    return (float(axis_powers(levels).sum() ** -0.5),) * len(levels)


def split_power(
    levels: Sequence[int], imbalance: Callable[[float, float], float]
) -> tuple[float, float]:
    """The spacings of unit energy at which `imbalance(d1, d2)`, which falls with d1, is zero.

    The papers give the axes 0.5 - t and 0.5 + t of the power and look for t > 0. The root is
    negative when q is well above n, so this searches all of (-0.5, 0.5), by the logit of the share.
    """
    powers = axis_powers(levels)

    def spacings(logit: float) -> tuple[float, float]:
        first, second = np.sqrt(expit([logit, -logit]) / powers)
        return float(first), float(second)

    return spacings(brentq(lambda logit: imbalance(*spacings(logit)), -100, 100, xtol=1e-13))
