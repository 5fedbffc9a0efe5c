"""A bank of two-state Kalman filters, for a quantity that drifts by an unknown amount.

Nobody knows how steady a user's crystals are. So each filter assumes another process noise, and
the bank follows those that have lately predicted best (Magill 1965).
"""

import numpy as np

_MEMORY = 0.995
_JUMP_SIGMAS = 5.0
_UNKNOWN = 1e3


class DriftFilter:
    """Tracks a value and its slope.

    Args:
        white: for each filter, the variance that the value gains in unit time.
        walk: for each filter, the variance that the slope gains in unit time.
    """

    def __init__(self, white: np.ndarray, walk: np.ndarray) -> None:
        self._white, self._walk = white, walk
        self._scores = np.zeros(len(white))
        self._weights = np.full(len(white), 1 / len(white))
        self.restart(0.0, 0.0, 0.0, 0.0)

    def restart(self, time: float, value: float, slope: float, slope_variance: float) -> None:
        """Start again from a rough value. What is known of the process noise is kept."""
        ones = np.ones(len(self._white))
        self._time = time
        self._value, self._slope = value * ones, slope * ones
        self._p00, self._p01, self._p11 = _UNKNOWN * ones, 0 * ones, slope_variance * ones

    @property
    def slope(self) -> float:
        return float(self._weights @ self._slope)

    def predict(self, time: float) -> float:
        return float(self._weights @ self._value + self.slope * (time - self._time))

    def update(self, time: float, value: float, variance: float) -> None:
        """Take a measurement of the value. One far from a filter's prediction is a jump to it."""
        self._advance(time)
        surprise = value - self._value
        spread = self._p00 + variance
        distance = surprise**2 / spread
        self._scores *= _MEMORY
        self._scores -= (np.minimum(distance, _JUMP_SIGMAS**2) + np.log(spread)) / 2
        self._scores -= self._scores.max()
        self._weights = np.exp(self._scores)
        self._weights /= self._weights.sum()

        self._p00 = self._p00 + _UNKNOWN * (distance > _JUMP_SIGMAS**2)
        spread = self._p00 + variance
        self._value = self._value + self._p00 / spread * surprise
        self._slope = self._slope + self._p01 / spread * surprise
        self._p11 = self._p11 - self._p01**2 / spread
        self._p00, self._p01 = self._p00 * variance / spread, self._p01 * variance / spread

    def update_slope(self, slope: float, variance: float, duration: float) -> None:
        """Take a measurement of the mean slope over a short `duration`, made at the last update."""
        surprise = slope - self._slope
        spread = self._p11 + variance + 1.2 * self._white / duration
        spread = np.maximum(spread, surprise**2 / _JUMP_SIGMAS**2)
        self._value = self._value + self._p01 / spread * surprise
        self._slope = self._slope + self._p11 / spread * surprise
        self._p00 = self._p00 - self._p01**2 / spread
        kept = 1 - self._p11 / spread
        self._p01, self._p11 = self._p01 * kept, self._p11 * kept

    def _advance(self, time: float) -> None:
        gap, self._time = time - self._time, time
        walked = self._walk * abs(gap)
        self._value = self._value + self._slope * gap
        self._p00 = self._p00 + gap * (2 * self._p01 + gap * (self._p11 + walked / 3))
        self._p00 += self._white * abs(gap)
        self._p01 = self._p01 + gap * (self._p11 + walked / 2)
        self._p11 = self._p11 + walked
