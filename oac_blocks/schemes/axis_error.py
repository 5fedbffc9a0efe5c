"""The error of one axis: prior x noise x error, summed over the points and the received value."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from oac_blocks.noise import AxisNoise
from oac_blocks.schemes.axis import Axis

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_NEGLIGIBLE = 36.0
_MAX_INTERVALS = 96


@dataclass(frozen=True)
class AxisError:
    """The decoding error of one real axis.

    `masses` (noise components, 2 reach + 1) is the distribution of the error, in bins.

    The first and last bins take everything beyond them. `bias` (components, points) is the mean
    error at each point; it is None where the axis is so long that it was sampled.
    """

    mse: float
    masses: np.ndarray
    bias: np.ndarray | None


def ml_steps(log_prior: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distances m - 1/2, and ln weights, such that MSE = sum of weight x P(noise > distance).

    An error of m or more needs noise past m - 1/2, and m points of room on that side.
    """
    prior, steps = np.exp(log_prior), np.arange(1, len(log_prior))
    room = np.cumsum(prior)[-2::-1] + np.cumsum(prior[::-1])[-2::-1]
    keep = room > 1e-18
    return steps[keep] - 0.5, np.log((2 * steps - 1)[keep] * room[keep])


def axis_error(axis: Axis, bins_per_step: float, reach: int) -> AxisError:
    """Integrate the error of `axis.estimate`, by Gauss-Legendre panels between its jumps."""
    components = axis.noise.components
    masses = np.zeros((len(components), 2 * reach + 1))
    bias, mse = np.zeros((len(components), axis.top + 1)), 0.0
    likely = np.flatnonzero(axis.log_prior > axis.log_prior.max() - _NEGLIGIBLE)
    first, last = likely[0], likely[-1]
    stride = max(1, math.ceil((last - first) / _MAX_INTERVALS))
    core = _core(axis, first, last)
    x, weights = _quadrature(core, stride)
    for row, points, errors, mass in _terms(core, x, weights):
        mse += axis.noise.shares[row] * float(np.sum(mass * errors**2))
        bins = np.clip(np.rint(errors * bins_per_step), -reach, reach).astype(np.intp) + reach
        masses[row] += np.bincount(bins.ravel(), mass.ravel(), 2 * reach + 1)
        if stride == 1:
            bias[row] += np.bincount(points.ravel() + first, (mass * errors).ravel(), axis.top + 1)
    bias[:, likely] /= np.exp(axis.log_prior[likely])
    return AxisError(mse, masses / masses.sum(axis=1, keepdims=True), bias if stride == 1 else None)


class _Core(Axis):
    """The likely points of an axis. Its other points count only for the rules that clip."""

    whole: Axis
    first: int

    def estimate(self, x: np.ndarray) -> np.ndarray:
        if self.decoder in ("map", "mmse"):
            return super().estimate(x)
        return self.whole.estimate(x + self.first) - self.first


def _core(axis: Axis, first: int, last: int) -> _Core:
    core = _Core(axis.log_prior[first : last + 1], axis.noise, axis.decoder)
    core.whole, core.first = axis, first
    return core


def _terms(
    axis: Axis, x: np.ndarray, weights: np.ndarray
) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
    """Blocks of (noise component, points, errors, probabilities)."""
    estimates = axis.estimate(x)
    for part in axis.blocks(len(x)):
        points = axis.candidates(x[part])
        errors = estimates[part, None] - points
        for row, noise in enumerate(axis.noise.components):
            logs = axis.log_prior[points] + noise.log_density(x[part, None] - points)
            mass = np.exp(logs) * weights[part, None]
            yield row, np.broadcast_to(points, errors.shape), errors, mass


def _quadrature(axis: _Core, stride: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights over the real line.

    On a long axis the integrand changes slowly from one interval between points to the next, so
    one interval stands for `stride` of them.
    """
    starts = np.arange(0, axis.top, stride)
    counts = np.minimum(stride, axis.top - starts)
    intervals = starts + (counts - 1) // 2
    below = _outer_edges(axis.noise, axis.first + 1, axis.deviation)
    above = _outer_edges(axis.noise, axis.whole.top - axis.first - axis.top + 1, axis.deviation)
    pieces = [-below[::-1], axis.top + above, *(_inner_edges(axis, j) for j in intervals)]
    lows = np.concatenate([edges[:-1] for edges in pieces])
    highs = np.concatenate([edges[1:] for edges in pieces])
    repeats = np.repeat([1, 1, *counts], [len(edges) - 1 for edges in pieces])
    if not axis.real_valued:
        lows, highs, repeats = _split_at_jumps(axis, lows, highs, repeats)
    halves = (highs - lows)[:, None] / 2
    nodes = lows[:, None] + halves * (1 + _NODES)
    return nodes.ravel(), (halves * _WEIGHTS * repeats[:, None]).ravel()


def _graded(start: float, stop: float, ratio: float) -> np.ndarray:
    start = max(start, 1e-11)
    return start * ratio ** np.arange(max(0, math.ceil(math.log(stop / start, ratio))))


def _outer_edges(noise: AxisNoise, room: int, deviation: float) -> np.ndarray:
    """Distances past the last likely point."""
    low, high = min(noise.scales), max(noise.scales)
    if noise.cauchy:
        far = _graded(low / 4, 1e6 * (high + room + deviation), 1.2)
    else:
        far = np.concatenate([scale * np.arange(0, 12, 0.125) for scale in noise.scales])
    return np.unique(np.concatenate([[0.0], far]))


def _inner_edges(axis: _Core, point: int) -> np.ndarray:
    """Panels from one point to the next: fine at both, and where the decision changes."""
    scale = min(axis.noise.scales)
    near = _graded(scale / 2, 0.5, 2 if axis.noise.cauchy else 1.4)
    coarse = 4 if scale > 1 or axis.width > 500 else 32
    edges = [np.linspace(0, 1, coarse + 1), near, 1 - near]
    if not axis.noise.cauchy:
        shifted = axis.decoder in ("map", "mmse")
        middle = axis.thresholds[point] - point if shifted else 0.5
        for sigma in axis.noise.scales:
            # Past 0.5 / 0.012 deviations the Gaussian underflows.
            if 0.012 < sigma < 0.3:
                steps = _graded(sigma**2 / 8, 0.5, 1.2)
                edges += [middle - steps, middle + steps]
    return point + np.unique(np.clip(np.concatenate(edges), 0, 1))


def _split_at_jumps(
    axis: Axis, lows: np.ndarray, highs: np.ndarray, repeats: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Bisect for up to four jumps of the decision in each panel, and cut it there."""
    open_ = np.arange(len(lows))
    for _ in range(4):
        before = axis.estimate(lows[open_])
        jumps = before != axis.estimate(highs[open_])
        open_, before = open_[jumps], before[jumps]
        if not len(open_):
            break
        left, right = lows[open_], highs[open_]
        for _ in range(20):
            middle = (left + right) / 2
            same = axis.estimate(middle) == before
            left, right = np.where(same, middle, left), np.where(same, right, middle)
        lows, highs = np.append(lows, lows[open_]), np.append(highs, right)
        repeats = np.append(repeats, repeats[open_])
        lows[open_] = right
    return lows, highs, repeats
