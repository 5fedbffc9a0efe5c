"""The error of a whole grid, from the errors of its axes."""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import combinations

import numpy as np

from oac_blocks.schemes.axis import Axis
from oac_blocks.schemes.axis_error import AxisError, axis_error, ml_steps
from oac_blocks.schemes.grid_layout import GridLayout

_MAX_REACH = 2048
# Bins to a level for errors that are real numbers. Odd, so that no bin straddles 1/2.
_REAL_BINS = 33


def grid_error(
    layout: GridLayout, axes: Sequence[Axis], copies: int = 1
) -> tuple[float | None, float | None]:
    """The MSE and the error rate of the sum, or of `copies` such sums added after decoding.

    Either is None where a prior puts it out of reach. A prior goes with one copy only.
    """
    bins = _REAL_BINS if any(axis.real_valued for axis in axes) else 1
    reach = int(min(_MAX_REACH, bins * copies * (np.dot(layout.tops, layout.weights) + 1)))
    errors = [
        _error_of(axis, weight * bins, reach)
        for axis, weight in zip(axes, layout.weights, strict=True)
    ]
    mse = sum(weight**2 * error.mse for weight, error in zip(layout.weights, errors, strict=True))
    shares = np.array(axes[0].noise.shares)
    rate = _wrong_share([error.masses for error in errors], shares, bins, copies)
    if layout.prior is None:
        return copies * mse, rate
    marginals = [layout.marginal(axis) for axis in range(len(axes))]
    independent = np.allclose(reduce(np.multiply.outer, marginals), layout.prior, atol=1e-8)
    cross = _cross_terms(layout, errors, shares)
    return None if cross is None else mse + cross, rate if independent else None


def _error_of(axis: Axis, bins_per_step: float, reach: int) -> AxisError:
    """As `axis_error`, but in closed form for `ml`."""
    if axis.decoder != "ml":
        return axis_error(axis, bins_per_step, reach)
    distances, log_weights = ml_steps(axis.log_prior)
    prior, steps = np.exp(axis.log_prior), np.arange(-axis.top, axis.top + 1)
    bins = np.clip(np.rint(steps * bins_per_step), -reach, reach).astype(np.intp) + reach
    masses, bias = [], []
    for noise in axis.noise.components:
        tails = noise.tail(np.arange(axis.top) + 0.5)
        up, down = (
            -np.diff(tails * np.cumsum(side)[-2::-1], append=0) for side in (prior, prior[::-1])
        )
        mass = np.concatenate([down[::-1], [1 - up.sum() - down.sum()], up])
        masses.append(np.bincount(bins, mass, 2 * reach + 1))
        drift = np.concatenate([[0], np.cumsum(tails)])
        bias.append(drift[::-1] - drift)
    mse = float(np.exp(log_weights + axis.noise.log_tail(distances)).sum())
    return AxisError(mse, np.array(masses), np.array(bias))


def _wrong_share(masses: Sequence[np.ndarray], shares: np.ndarray, bins: int, copies: int) -> float:
    """The probability that the axes' errors add to more than half a level. They can cancel.

    I and Q of one channel use share their component of a noise mixture; uses are independent.
    """
    uses = [
        shares @ np.array([reduce(_add, pair) for pair in zip(*masses[i : i + 2], strict=True)])
        for i in range(0, len(masses), 2)
    ]
    total = one = reduce(_add, uses)
    for bit in f"{copies:b}"[1:]:
        total = _add(total, total)
        if bit == "1":
            total = _add(total, one)
    wrong = np.abs(np.arange(len(total)) - len(total) // 2) > bins / 2
    return float(min(1.0, total[wrong].sum()))


def _add(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The distribution of a sum of two errors. What is out of reach stays in the first bin."""
    reach = len(first) // 2
    full = np.convolve(first[1:-1], second[1:-1])
    lost = first[0] + first[-1], second[0] + second[-1]
    outside = full[: reach - 1].sum() + full[3 * reach - 2 :].sum()
    outside += lost[0] + lost[1] - lost[0] * lost[1]
    return np.concatenate([[outside], full[reach - 1 : 3 * reach - 2], [0.0]])


def _cross_terms(
    layout: GridLayout, errors: Sequence[AxisError], shares: np.ndarray
) -> float | None:
    """2 E[e_a e_b] over the pairs of axes. With uniform levels, symmetry makes it zero."""
    total = 0.0
    for a, b in combinations(range(len(errors)), 2):
        first, second = errors[a].bias, errors[b].bias
        shape = (layout.tops[a] + 1, layout.tops[b] + 1)
        if first is None or second is None or math.prod(shape) > 2**22:
            return None
        spectrum = np.fft.rfft2(layout.marginal(a, b), shape) ** len(layout.sizes)
        products = first @ np.fft.irfft2(spectrum, shape) @ second.T
        mean = shares @ np.diag(products) if a // 2 == b // 2 else shares @ products @ shares
        total += 2 * layout.weights[a] * layout.weights[b] * float(mean)
    return total
