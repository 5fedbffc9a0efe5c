"""[G]: the spacings that are best in Gaussian noise, as the paper finds them.

Its optimality conditions equate sums of exponentials that underflow from about 35 dB, so they are
solved here in logarithms. Its MSE for the ML decoder is `sumcomp.proposition_2_mse`.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from oac_blocks.schemes.papers import series

#: Lemma 2: up to this many points, an axis's marginal gain falls all the way from zero spacing.
MONOTONE_POINTS = 8


def theorem_1_spacings(levels: Sequence[int], nodes: int, snr_db: float) -> tuple[float, float]:
    """(23) and (24), for the ML decoder. The paper claims them above `snr_threshold_db`."""
    points = series.grid_points(levels, nodes, axes=2)
    whole = max(points) <= MONOTONE_POINTS
    return _balance(levels, snr_db, [_gammas(n) if whole else _positive_gammas(n) for n in points])


def theorem_2_spacings(
    levels: Sequence[int], nodes: int, snr_db: float, full_power: bool = False
) -> tuple[float, float]:
    """(27), for the approximate MAP decoder.

    The paper divides both spacings by `eta`, and so spends only 1/eta^2 of the power.
    `full_power` leaves that division out.
    """
    series.grid_points(levels, nodes, axes=2)
    first, second = _balance(levels, snr_db, [_thetas(2 * size) for size in levels])
    shrink = 1.0 if full_power else eta(nodes, snr_db)
    return first / shrink, second / shrink


def proposition_1_spacings(levels: Sequence[int], nodes: int, snr_db: float) -> tuple[float, float]:
    """(32), the closed form for high SNR, which keeps the nearest boundary of each axis alone.

    With S = Upsilon_1^2 + Upsilon_2^2, (98) is w e^w + w/c = S/(2c) in w = S (0.5 - t)/2. So w is
    the r-Lambert function W_r(rS/2) at r = 1/c. The printed W_c(-cS/2) is negative.
    """
    points = series.grid_points(levels, nodes, axes=2)
    return _balance(levels, snr_db, [_gammas(n)[:1] for n in points])


def equation_49_spacings(levels: Sequence[int], nodes: int, snr_db: float) -> tuple[float, ...]:
    """(49), for any number of axes that share a total energy of 1 and have the same noise.

    Axis i counts in the MSE with the square of its weight in the sum; (46) omits the square.
    """
    gammas = [_positive_gammas(n) for n in series.grid_points(levels, nodes)]
    powers, snr = series.axis_powers(levels), series.linear_snr(snr_db)
    worths = np.log(series.axis_weights(levels) ** 2 / powers)

    def at_price(price: float) -> np.ndarray:
        """The spacings, in noise deviations, at which more power gains `price` on every axis."""
        return np.array(
            [_invert_gain(g, price - worth) for g, worth in zip(gammas, worths, strict=True)]
        )

    # At the price of any one axis under equal spacing, that axis keeps its spacing.
    equal = np.sqrt(snr / powers.sum())
    prices = [worth + _log_gain(g, equal) for g, worth in zip(gammas, worths, strict=True)]
    price = brentq(lambda p: powers @ at_price(p) ** 2 - snr, min(prices) - 1, max(prices) + 1)
    return tuple((at_price(price) / np.sqrt(snr)).tolist())


def eta(nodes: int, snr_db: float) -> float:
    """1 + sigma^2/K, by which the approximate MAP rule stretches the decision boundaries."""
    return 1 + 1 / (series.linear_snr(snr_db) * nodes)


def proposition_4_mse(
    levels: Sequence[int], nodes: int, snr_db: float, spacings: Sequence[float]
) -> float:
    """(70), the MSE of the approximate MAP decoder, without its remainder."""
    series.grid_points(levels, nodes, axes=2)
    stretch = eta(nodes, snr_db)
    errors = [
        2 * series.odd_numbers(2 * size) @ series.gaussian_tails(2 * size, stretch * d, snr_db)
        for size, d in zip(levels, spacings, strict=True)
    ]
    return float(series.axis_weights(levels) ** 2 @ errors)


def snr_threshold_db(levels: Sequence[int], nodes: int) -> float:
    """xi_1 of (63), above which Theorem 1 is claimed; minus infinity where there is none.

    It is the SNR at which the optimum first has both axes past the peak of their marginal gain.
    """
    gammas = [_gammas(n) for n in series.grid_points(levels, nodes, axes=2)]
    powers = series.axis_powers(levels)
    worths = np.log(series.axis_weights(levels) ** 2 / powers)
    peaks = [lemma_2_root(len(g) + 1) for g in gammas]
    prices = [w + _log_gain(g, x) for g, w, x in zip(gammas, worths, peaks, strict=True) if x]
    if not prices:
        return -np.inf
    spacings = [
        _invert_gain(g, min(prices) - worth, peak)
        for g, worth, peak in zip(gammas, worths, peaks, strict=True)
    ]
    return float(10 * np.log10(powers @ np.square(spacings)))


def corollary_1_threshold_db(levels: Sequence[int], nodes: int) -> float:
    """1.5 n / K^2, the paper's approximation to xi_1 for 30 points or more on each axis."""
    series.grid_points(levels, nodes, axes=2)
    return float(10 * np.log10(1.5 * levels[1] / nodes**2))


def lemma_2_root(points: int) -> float:
    """The largest positive root of P^(1) in (62a), in noise deviations; 0 if it has none."""
    if points <= MONOTONE_POINTS:
        return 0.0
    gammas, thetas = _gammas(points), _thetas(points - 1)

    def polynomial(x: float) -> float:
        return float(gammas @ (np.exp(-thetas * x**2) * (1 + 2 * thetas * x**2)))

    return float(brentq(polynomial, 1 / points, 10 / points))


def _gammas(points: int) -> np.ndarray:
    return series.alphas(points) * series.odd_numbers(points - 1)


def _positive_gammas(points: int) -> np.ndarray:
    return _gammas(points)[: 2 * points // 3]


def _thetas(count: int) -> np.ndarray:
    return series.odd_numbers(count) ** 2 / 4


def _log_gain(gammas: np.ndarray, x: float) -> float:
    """ln P^(2)(x) of (62b): how fast an axis's MSE falls with x^2, x in noise deviations."""
    return float(logsumexp(-_thetas(len(gammas)) * x**2, b=gammas) - np.log(x))


def _invert_gain(gammas: np.ndarray, log_gain: float, peak: float = 0.0) -> float:
    """The x past `peak` at which `_log_gain` has fallen to `log_gain`."""

    def excess(log_x: float) -> float:
        return _log_gain(gammas, np.exp(log_x)) - log_gain

    low = np.log(peak) if peak else -300.0
    return float(np.exp(low if excess(low) <= 0 else brentq(excess, low, 30, xtol=1e-14)))


def _balance(levels: Sequence[int], snr_db: float, gammas: list[np.ndarray]) -> tuple[float, float]:
    """The root of (21), (26) or (28), which differ only in their coefficients."""
    scale, powers = np.sqrt(series.linear_snr(snr_db)), series.axis_powers(levels)
    offset = np.log(levels[0] ** 2 * powers[0] / powers[1])
    return series.split_power(
        levels,
        lambda d1, d2: _log_gain(gammas[0], d1 * scale) - _log_gain(gammas[1], d2 * scale) - offset,
    )
