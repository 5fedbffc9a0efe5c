"""Banks of two-state Kalman filters, for quantities that drift by an unknown amount.

Nobody knows how steady a user's crystals are. So each filter assumes another process noise, and
a bank follows those that have lately predicted best (Magill 1965).
"""

import numpy as np

_MEMORY = 0.995
_JUMP_SIGMAS = 5.0
_UNKNOWN = 1e3


class DriftFilters:
    """Tracks a value and its slope for each of `count` rows. Arguments have an item for each row.

    Args:
        white: for each filter of a bank, the variance that the value gains in unit time.
        walk: for each filter, the variance that the slope gains in unit time.

    Attributes:
        slopes: each row's best estimate.
    """

    def __init__(self, count: int, white: np.ndarray, walk: np.ndarray) -> None:
        self._white, self._walk = white, walk
        # Value, slope, the three covariances, and the score.
        self._state = np.zeros((6, count, len(white)))
        self._times, self._values, self.slopes = np.zeros((3, count))

    def restart(self, row: int, time: float, value: float, slope: float, variance: float) -> None:
        """Start again from a rough value, and a slope of `variance`. The scores are kept."""
        self._state[:5, row] = np.array([value, slope, _UNKNOWN, 0, variance])[:, None]
        self._times[row], self._values[row], self.slopes[row] = time, value, slope

    def predict(self, times: np.ndarray | float) -> np.ndarray:
        return self._values + self.slopes * (times - self._times)

    def update(
        self,
        measured: np.ndarray,
        times: np.ndarray,
        values: np.ndarray,
        variances: np.ndarray,
        slopes: tuple[np.ndarray, np.ndarray, float] | None = None,
    ) -> None:
        """Take the `measured` rows' values. One far from a filter's prediction is a jump to it.

        `slopes` are measurements of the mean slope, their variances, and the time that they span.
        """
        value, slope, p00, p01, p11, score = self._state
        gap, variance = (times - self._times)[:, None], variances[:, None]
        walked = self._walk * abs(gap)
        value = value + slope * gap
        p00 = p00 + gap * (2 * p01 + gap * (p11 + walked / 3)) + self._white * abs(gap)
        p01, p11 = p01 + gap * (p11 + walked / 2), p11 + walked

        surprise, spread = values[:, None] - value, p00 + variance
        distance = surprise * surprise / spread
        score = _MEMORY * score - (np.minimum(distance, _JUMP_SIGMAS**2) + np.log(spread)) / 2
        p00 += _UNKNOWN * (distance > _JUMP_SIGMAS**2)
        spread = p00 + variance
        gain0, gain1 = p00 / spread, p01 / spread
        value, slope = value + gain0 * surprise, slope + gain1 * surprise
        p00, p01, p11 = gain0 * variance, gain1 * variance, p11 - gain1 * p01

        if slopes is not None:
            surprise = slopes[0][:, None] - slope
            spread = p11 + slopes[1][:, None] + 1.2 / slopes[2] * self._white
            spread = np.maximum(spread, surprise * surprise / _JUMP_SIGMAS**2)
            gain0, gain1 = p01 / spread, p11 / spread
            value, slope = value + gain0 * surprise, slope + gain1 * surprise
            p00, p01, p11 = p00 - gain0 * p01, p01 - gain1 * p01, p11 - gain1 * p11

        score -= score.max(axis=1, keepdims=True)
        np.copyto(self._state, (value, slope, p00, p01, p11, score), where=measured[:, None])
        np.copyto(self._times, times, where=measured)
        weights = np.exp(self._state[5])
        self._values, self.slopes = (self._state[:2] * weights).sum(axis=2) / weights.sum(axis=1)
