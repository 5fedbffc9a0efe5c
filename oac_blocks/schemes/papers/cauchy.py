"""[C]: the MSE and the best spacings of square QAM in Cauchy noise, as the paper finds them."""

from collections.abc import Sequence

import numpy as np

from oac_blocks.errors import require
from oac_blocks.schemes.papers import series


def lemma_1_mse(
    levels: Sequence[int],
    nodes: int,
    snr_db: float,
    spacings: Sequence[float] | None = None,
    as_printed: bool = False,
) -> float:
    """(7), the MSE of the nearest-point decoder. `spacings` are equal unless given.

    A boundary lies (2m-1)d/2 away, so its tail is arctan(2 gamma/((2m-1)d))/pi. `as_printed` omits
    that 2, as the paper does. Either way the formula leaves out noise that falls past the grid's
    ends, which in Cauchy noise is about half of the error.
    """
    points = series.grid_points(levels, nodes)
    spacings = series.equal_spacings(levels) if spacings is None else spacings
    require(len(spacings) == len(levels), "Give one spacing for each axis.")
    scale = (1 if as_printed else 2) / series.linear_snr(snr_db)
    errors = [
        2 / np.pi * series.alphas(n) @ np.arctan2(scale, series.odd_numbers(n - 1) * spacing)
        for n, spacing in zip(points, spacings, strict=True)
    ]
    return float(series.axis_weights(levels) ** 2 @ errors)


def theorem_1_spacings(levels: Sequence[int], nodes: int, snr_db: float) -> tuple[float, float]:
    """The root of (14), the form that Appendix B gives the theorem for many nodes.

    The factor gamma in (10) would break the power constraint, and is left out as in the appendix.
    theta_m is (2m-1)/(2 gamma), with the 2 that Lemma 1 lacks.
    """
    points = series.grid_points(levels, nodes, axes=2)[0]
    require(levels[0] == levels[1], f"The Cauchy root is for square grids, not {list(levels)}.")
    thetas = series.odd_numbers(points - 1) * series.linear_snr(snr_db) / 2

    def log_gain(spacing: float) -> float:
        return float(np.log(np.sum(thetas**2 / (1 + (thetas * spacing) ** 2)) / spacing))

    return series.split_power(
        levels, lambda d1, d2: log_gain(d1) - log_gain(d2) - 2 * np.log(levels[0])
    )
