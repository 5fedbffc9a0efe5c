"""[S]: SumComp's formula for the MSE and its bound on the mean absolute error.

Both take the sum to be uniform over its grid, and leave out noise that falls past the grid's ends.
"""

from collections.abc import Callable, Sequence

import numpy as np

from oac_blocks.errors import require
from oac_blocks.schemes.papers import series


def proposition_2_mse(
    levels: Sequence[int],
    nodes: int,
    snr_db: float,
    spacings: Sequence[float] | None = None,
    weights: Sequence[float] | None = None,
) -> float:
    """[S] (19), restated as [G] (50): the MSE of the sum under the nearest-point decoder.

    `spacings` are equal unless given; their ratio is the paper's |rho|. `weights` are its
    (q1, q2), and (1, q) unless given.
    """
    axes = _axes(levels, nodes, snr_db, spacings, weights)
    return float(sum(2 * weight**2 * series.alphas(n) @ tails for weight, n, tails in axes))


def proposition_3_mae(
    levels: Sequence[int],
    nodes: int,
    snr_db: float,
    spacings: Sequence[float] | None = None,
    weights: Sequence[float] | None = None,
    modulus: Callable[[float], float] = float,
) -> float:
    """[S] (22): the bound on the mean absolute error of a function of the sum.

    `modulus` is the post-processing's modulus of continuity: x/K for a mean, sqrt for a norm.
    """
    total = sum(
        2 * abs(weight) * (1 - series.odd_numbers(n - 1) / n) @ tails
        for weight, n, tails in _axes(levels, nodes, snr_db, spacings, weights)
    )
    return modulus(float(total))


def authors_snr_db(alphabet: int, nominal_db: float) -> float:
    """Our SNR at the point that the authors' public code for square QAM calls `nominal_db`.

    That code has unit spacing, and noise of standard deviation (Q-1)/(6Q) 10^(-SNR/20) per axis.
    """
    energy = (alphabet - 1) / 6
    return float(nominal_db + 10 * np.log10(energy / (2 * (energy / alphabet) ** 2)))


def _axes(
    levels: Sequence[int],
    nodes: int,
    snr_db: float,
    spacings: Sequence[float] | None,
    weights: Sequence[float] | None,
) -> list[tuple[float, int, np.ndarray]]:
    """Each axis's weight, number of points and tail probabilities."""
    points = series.grid_points(levels, nodes)
    spacings = series.equal_spacings(levels) if spacings is None else spacings
    weights = series.axis_weights(levels).tolist() if weights is None else weights
    require(
        len(spacings) == len(weights) == len(levels), "Give one spacing and weight for each axis."
    )
    return [
        (weight, n, series.gaussian_tails(n - 1, spacing, snr_db))
        for weight, n, spacing in zip(weights, points, spacings, strict=True)
    ]
