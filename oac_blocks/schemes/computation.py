"""A function bound to a scheme: the quantiser before it, and the post-processing after it."""

from collections.abc import Callable

import numpy as np

from oac_blocks.errors import InputError, require
from oac_blocks.failures import quoted
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.statistics import statistic_of

Span = tuple[float, float]


class Computation:
    """A function bound to a scheme: it quantises values to levels, and turns estimates to results.

    Sum, mean, or a statistic that the scheme offers, on evenly spaced levels.

    Every node has the same step, so one with a smaller alphabet covers less of the range.
    A `centred` range is symmetric about zero, and leaves the top level unused so that zero is one.

    Attributes:
        name: of the function that the results are.
        mse_scale: MSE in the user's units for a unit of MSE in levels, with every node present.
            None if the post-processing is not linear.
    """

    def __init__(self, name: str, scheme: Scheme, span: Span | None, centred: bool = False) -> None:
        self.name, self._scheme, self._has_range = name, scheme, span is not None
        self._top = max(scheme.alphabets) - 1 - centred
        ends: Span = span or (0, self._top)
        self._low, self._high = ends
        self._step = (self._high - self._low) / self._top
        # A value and its level, from which the others are reckoned.
        self._anchor, self._anchor_level = (0.0, self._top // 2) if centred else (self._low, 0)
        self.mse_scale: float | None = (self._step / (scheme.nodes if name == "mean" else 1)) ** 2

    @property
    def level_type(self) -> type[np.floating]:
        """The float type of the levels: float32, unless the scheme's are wider."""
        return self._scheme.level_type

    def levels(self, values: np.ndarray, node: int) -> np.ndarray:
        """One node's values (n,) as levels. NaN stays NaN."""
        values = np.asarray(values, np.float64)
        if not self._has_range:
            self._require_levels(values, node)
        levels = np.clip(self._position(values, node), 0, self._top_of(node))
        return (levels if self._scheme.continuous else np.rint(levels)).astype(self.level_type)

    def clipped(self, values: np.ndarray, node: int) -> int:
        """How many of one node's values lie outside what it can send."""
        return int(np.count_nonzero(self._outside(np.asarray(values, np.float64), node)))

    def values_of(self, levels: np.ndarray, node: int) -> np.ndarray:
        """The values that one node's levels stand for."""
        return self._anchor + self._step * (np.asarray(levels, np.float64) - self._anchor_level)

    def value(self, statistic: np.ndarray, present: np.ndarray | None = None) -> np.ndarray:
        """The results (n,) in the user's units. NaN where no node is `present` (nodes, n)."""
        statistic = np.asarray(statistic, np.float64)
        count = np.full(len(statistic), self._scheme.nodes) if present is None else present.sum(0)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(count > 0, self._finish(statistic, count, present), np.nan)

    def exact(self, values: np.ndarray) -> np.ndarray:
        """The function (n,) of values (nodes, n) that are neither quantised nor clipped."""
        values = np.asarray(values, np.float64)
        count = np.count_nonzero(~np.isnan(values), axis=0)
        with np.errstate(all="ignore"):
            return np.where(count > 0, self._exact(values, count), np.nan)

    def _position(self, values: np.ndarray, node: int) -> np.ndarray:
        return (values - self._anchor) / self._step + self._anchor_level

    def _top_of(self, node: int) -> int:
        return min(self._scheme.alphabets[node] - 1, self._top)

    def _outside(self, values: np.ndarray, node: int) -> np.ndarray:
        position, rounding = self._position(values, node), 1e-9 + 1e-15 * self._top
        return (position < -rounding) | (position > self._top_of(node) + rounding)

    def _require_levels(self, values: np.ndarray, node: int) -> None:
        bad = self._outside(values, node)
        if self._whole_values:
            bad |= np.floor(values) < values
        if bad.any():
            last = self._low + self._scheme.alphabets[node] - 1
            raise InputError(
                f"Node {node} has the value {values[bad][0]:.12g}, which is not one of its levels, "
                f"{self._low:g} to {last:.12g}. Set input.range = [lowest, highest] to quantise, "
                "input.bits for wider whole numbers, input.missing if it marks a gap, or "
                "input.columns if that column is not a node's."
            )

    @property
    def _whole_values(self) -> bool:
        return not self._scheme.continuous

    def _finish(
        self, statistic: np.ndarray, count: np.ndarray, present: np.ndarray | None
    ) -> np.ndarray:
        if self.name == "sum":
            return self._anchor * count + self._step * (statistic - self._anchor_level * count)
        terms = count if self.name == "mean" else 1
        return self._anchor + self._step * (statistic - self._anchor_level * terms) / terms

    def _exact(self, values: np.ndarray, count: np.ndarray) -> np.ndarray:
        if self.name == "majority":
            votes = np.rint(np.clip(self._position(values, 0), 0, 1))
            return self.values_of(statistic_of("majority", votes), 0)
        result = statistic_of(self._scheme.statistic, values)
        return result / count if self.name == "mean" else result


class WeightedMean(Computation):
    """The weighted mean of the nodes' values.

    Each node scales by its weight before it quantises, so a light node uses fewer levels.
    """

    _whole_values = False

    def __init__(
        self, name: str, scheme: Scheme, span: Span | None, weights: np.ndarray, centred: bool
    ) -> None:
        super().__init__(name, scheme, span, centred)
        self._weights = weights / weights.max()
        self.mse_scale = float(self._step / self._weights.sum()) ** 2

    def values_of(self, levels: np.ndarray, node: int) -> np.ndarray:
        steps = np.asarray(levels, np.float64) - self._anchor_level
        return self._anchor + self._step * (steps / self._weights[node])

    def _position(self, values: np.ndarray, node: int) -> np.ndarray:
        return (values - self._anchor) / self._step * self._weights[node] + self._anchor_level

    def _finish(
        self, statistic: np.ndarray, count: np.ndarray, present: np.ndarray | None
    ) -> np.ndarray:
        total = self._weights.sum() if present is None else self._weights @ present
        return self._anchor + self._step * (statistic - self._anchor_level * count) / total

    def _exact(self, values: np.ndarray, count: np.ndarray) -> np.ndarray:
        weighted = np.nansum(self._weights[:, None] * values, axis=0)
        return weighted / (self._weights @ ~np.isnan(values))


class NomographicComputation(Computation):
    """A nomographic function, computed through the sum of the nodes' levels.

    post(sum of pre(value), count). The levels are evenly spaced in pre(value).
    """

    _whole_values = False

    def __init__(
        self,
        name: str,
        scheme: Scheme,
        span: Span | None,
        ends: Span,
        pre: Callable[[np.ndarray], np.ndarray],
        post: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> None:
        super().__init__(name, scheme, span)
        (self._low, self._high), self.mse_scale = ends, None
        self._pre, self._post = _checked(pre, name), _checked(post, name)
        probes = np.append(np.linspace(*ends, 2**14 + 1), np.clip(0, *ends))
        images = self._pre(probes)
        require(
            bool(np.isfinite(images).all() and np.ptp(images) > 0),
            f"The pre-processing of {name} must be finite and not constant from {ends[0]:g} to "
            f"{ends[1]:g}. Change input.range.",
        )
        self._floor, self._step = images.min(), np.ptp(images) / self._top
        self._extremes = probes[images.argmin()], probes[images.argmax()]
        self.value(np.zeros(2))

    def values_of(self, levels: np.ndarray, node: int) -> np.ndarray:
        distinct, where = np.unique(np.asarray(levels, np.float64), return_inverse=True)
        under, over = (np.full(len(distinct), end) for end in self._extremes)
        for _ in range(60):
            middle = (under + over) / 2
            short = self._position(middle, node) < distinct
            under, over = np.where(short, middle, under), np.where(short, over, middle)
        return np.where(np.isnan(distinct), np.nan, under)[where]

    def _position(self, values: np.ndarray, node: int) -> np.ndarray:
        return (self._images(np.clip(values, self._low, self._high)) - self._floor) / self._step

    def _images(self, values: np.ndarray) -> np.ndarray:
        """pre(values). A user's `pre` never sees a missing value."""
        images, there = np.full(values.shape, np.nan), ~np.isnan(values)
        images[there] = self._pre(values[there])
        return images

    def _outside(self, values: np.ndarray, node: int) -> np.ndarray:
        return (values < self._low) | (values > self._high) | super()._outside(values, node)

    def _finish(
        self, statistic: np.ndarray, count: np.ndarray, present: np.ndarray | None
    ) -> np.ndarray:
        # Noise can carry a sum out of its range, where a root or logarithm has no value.
        total = self._floor * count + self._step * np.clip(statistic, 0, self._top * count)
        return self._post(total, np.maximum(count, 1))

    def _exact(self, values: np.ndarray, count: np.ndarray) -> np.ndarray:
        # Not nansum: a value for which `pre` is undefined leaves the result undefined.
        images = np.where(np.isnan(values), 0, self._images(values))
        return self._post(images.sum(axis=0), np.maximum(count, 1))


def _checked(step: Callable[..., np.ndarray], name: str) -> Callable[..., np.ndarray]:
    def call(*arrays: np.ndarray) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                return np.asarray(step(*arrays), np.float64).reshape(arrays[0].shape)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{name} failed: {quoted(error)}. pre(values) and "
                "post(total, count) must take NumPy arrays and return one of the same shape."
            ) from error

    return call
