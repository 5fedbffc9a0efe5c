"""Running sums of errors, and the confidence intervals that follow from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, gammaincinv

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Tally:
    """The count, sum, sum of squares and largest of some non-negative losses. Tallies add."""

    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    largest: float = 0.0

    @classmethod
    def of(cls, losses: np.ndarray) -> "Tally":
        losses = np.asarray(losses, dtype=np.float64)
        squares = float(np.square(losses).sum())
        return cls(losses.size, float(losses.sum()), squares, float(losses.max(initial=0)))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.count + other.count,
            self.total + other.total,
            self.squares + other.squares,
            max(self.largest, other.largest),
        )

    @property
    def mean(self) -> float:
        return self.total / self.count

    @property
    def spread(self) -> float:
        """The variance of `total`, if the losses are independent."""
        if self.count < 2:
            return self.squares
        return max(self.squares - self.total * self.mean, 0) * self.count / (self.count - 1)


def mean_interval(
    tally: Tally, unseen: float = 0.0, inflation: float = 1.0, confidence: float = CONFIDENCE
) -> tuple[float, float]:
    """An interval for the mean loss that holds when a few rare errors make up most of it.

    This is the gamma interval for weighted counts (Fay and Feuer, 1997): the total is matched to a
    gamma law, and the upper end allows for one more loss of the largest size. `unseen` is the
    largest loss that could have come and did not. With many errors the interval tends to the
    normal one. `inflation` multiplies the variance, for losses that come in bursts.
    """
    tail, variance = (1 - confidence) / 2, inflation * tally.spread
    extra = max(unseen, tally.largest)
    low = _gamma_quantile(tally.total, variance, tail)
    high = _gamma_quantile(tally.total + extra, variance + extra * extra, 1 - tail)
    return low / tally.count, high / tally.count


def rate_interval(
    wrong: float, count: float, confidence: float = CONFIDENCE
) -> tuple[float, float]:
    """The exact binomial interval (Clopper and Pearson)."""
    tail = (1 - confidence) / 2
    low = betaincinv(wrong, count - wrong + 1, tail) if wrong > 0 else 0.0
    high = betaincinv(wrong + 1, count - wrong, 1 - tail) if wrong < count else 1.0
    return float(low), float(high)


def burstiness(stretches: Sequence[Tally]) -> float:
    """How many times more the losses of consecutive stretches scatter than independent ones would.

    This is the method of batch means. It is never under 1.
    """
    filled = [stretch for stretch in stretches if stretch.count]
    whole = sum(filled, Tally())
    if len(filled) < 2 or not 0 < whole.spread < math.inf:
        return 1.0
    scatter = sum((stretch.total - stretch.count * whole.mean) ** 2 for stretch in filled)
    return max(scatter * len(filled) / (len(filled) - 1) / whole.spread, 1.0)


def _gamma_quantile(mean: float, variance: float, share: float) -> float:
    if variance == 0 or mean == 0:
        return mean
    if not math.isfinite(variance):
        return math.nan
    return float(gammaincinv(mean / variance * mean, share) * variance / mean)
