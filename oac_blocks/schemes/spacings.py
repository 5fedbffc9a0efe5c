"""The designer: shares the energy among the axes so that the MSE of `ml` is least."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from oac_blocks.noise import AxisNoise
from oac_blocks.schemes.axis_error import ml_steps

#: ln of an axis's part of the MSE, for an array of spacings.
LogCost = Callable[[np.ndarray], np.ndarray]

# A bound on the ratio of two spacings, so that float32 symbols still carry the finer axis.
_MAX_SPACING_RATIO = 300.0


def ml_log_cost(log_prior: np.ndarray, noise: AxisNoise, weight: float) -> LogCost:
    """The cost of an axis whose digit counts `weight` times. `noise` is at unit spacing."""
    distances, log_weights = ml_steps(log_prior)

    def cost(spacings: np.ndarray) -> np.ndarray:
        # Terms more than 40 deviations past the first one add nothing.
        limit = np.inf if noise.cauchy else 1 + 40 * max(noise.scales) / spacings.min()
        count = np.searchsorted(distances, limit)
        terms = log_weights[:count] + noise.log_tail(spacings[:, None] * distances[:count])
        largest = terms.max(axis=1)
        return largest + np.log(weight**2 * np.exp(terms - largest[:, None]).sum(axis=1))

    return cost


def linear_log_cost(reach: float, noise: AxisNoise) -> LogCost:
    """The cost of an analog axis: E min(noise^2, reach^2), as at the centre of its range."""
    radii, step = np.linspace(np.log(reach) - 30, np.log(reach), 300, retstep=True)

    def cost(spacings: np.ndarray) -> np.ndarray:
        terms = np.log(4 * step) + 2 * radii + noise.log_tail(spacings[:, None] * np.exp(radii))
        return np.logaddexp.reduce(terms, axis=1)

    return cost


def equal_spacings(variances: Sequence[float], energy: float) -> tuple[float, ...]:
    return (float(np.sqrt(energy / sum(variances))),) * len(variances)


def scaled_spacings(
    spacings: Sequence[float], variances: Sequence[float], energy: float
) -> tuple[float, ...]:
    """`spacings` scaled to spend `energy`. Those that already do come back bit for bit."""
    factor = np.sqrt(energy / np.dot(np.square(spacings), variances))
    return tuple(float(d if abs(factor - 1) < 1e-9 else d * factor) for d in spacings)


def best_spacings(
    costs: Sequence[LogCost | None], variances: Sequence[float], energy: float
) -> tuple[float, ...]:
    """Minimise the sum of the costs, subject to sum of variance x spacing^2 = `energy`.

    Each pair of axes in turn shares its energy anew. The search scans before it narrows, since
    the cost has several minima at low SNR, and works on logarithms, since it underflows at high.
    """
    spacings = np.array(equal_spacings(variances, energy))
    active = [(axis, cost) for axis, cost in enumerate(costs) if cost is not None]
    for _ in range(1 if len(active) == 2 else 12):
        before = spacings.copy()
        for (a, cost_a), (b, cost_b) in combinations(active, 2):
            pair = variances[a] * spacings[a] ** 2 + variances[b] * spacings[b] ** 2
            spacings[[a, b]] = _share(cost_a, cost_b, variances[a], variances[b], pair)
        spacings = np.maximum(spacings, spacings.max() / _MAX_SPACING_RATIO)
        if np.allclose(spacings, before, rtol=1e-3, atol=0):
            break
    return scaled_spacings(list(spacings), variances, energy)


def _share(
    cost_a: LogCost, cost_b: LogCost, variance_a: float, variance_b: float, energy: float
) -> tuple[float, float]:
    centre, span = 0.0, np.log(_MAX_SPACING_RATIO)
    for count in (33, 9, 9, 9, 9, 9, 9, 9):
        log_ratios = centre + np.linspace(-span, span, count)
        first = np.sqrt(energy / (variance_a + variance_b * np.exp(2 * log_ratios)))
        second = first * np.exp(log_ratios)
        best = np.argmin(np.logaddexp(cost_a(first), cost_b(second)))
        centre, span = log_ratios[best], 2 * span / (count - 1)
    return first[best], second[best]
