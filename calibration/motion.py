"""Banks of Kalman filters that predict a channel's phase or log gain, through crystals and motion.

The quantity y is the sum of an oscillator's part x and a moving path's part m:

    dx = w dt + sqrt(q1) dW1,    dw = sqrt(q2) dW2,
    m'' + 2 z a m' + a^2 m = white noise,    y = x + m.

The first line is the two-state clock model (Zucca and Tavella, IEEE Trans. UFFC 2005). The second
is a damped oscillation at a Doppler frequency a / 2 pi: the second-order autoregression that is
the usual stand-in for a fading process (Baddour and Beaulieu, IEEE TWC 2005). Unlike a straight
line, it expects a movement to slow down and turn back.

Nobody knows the parameters of a user's room. So each filter of a bank assumes its own, and the
prediction is the filters' mean, weighted by how likely each made the recent measurements
(multiple-model adaptive estimation; Magill, IEEE Trans. Automatic Control 1965).
"""

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from oac_blocks.compiled import kernel

#: z above. Less damping predicts a steady swing better, and a walk's uneven steps worse.
_DAMPING = 0.35
#: How long a filter's score remembers. People change pace within a second or two.
_MEMORY_SECONDS = 1.0
#: A measurement this many standard deviations off is a jump, as from a knocked cable.
_JUMP_SIGMAS = 6.0
#: The variance of a value that is not known at all.
_UNKNOWN = 1e3
#: Filters this many nats behind the best have no say in a prediction.
_IGNORED_NATS = 8.0
#: No filter falls further behind than this, so that any can take over soon after a change.
_MOST_BEHIND_NATS = 40.0

# The rows of a bank's state: x, w, m, m', the upper triangle of their covariance, and the score.
_SCORE, _STATE_ROWS = 14, 15


@dataclass(frozen=True)
class FilterModel:
    """The noise and the motion that one Kalman filter assumes.

    Attributes:
        white: q1, the variance that the value gains in a second.
        walk: q2, the variance that the slope gains in a second.
        doppler_hz: the natural frequency of the motion.
        speed: the rms of m', in the value's unit a second; 0 in still air.
    """

    white: float
    walk: float = 0.0
    doppler_hz: float = 1.0
    speed: float = 0.0


def moving(
    still: Iterable[FilterModel], dopplers_hz: Iterable[float], speeds: Iterable[float]
) -> list[FilterModel]:
    """Each of the `still` models with each motion."""
    choices = itertools.product(still, dopplers_hz, speeds)
    return [FilterModel(model.white, model.walk, hz, speed) for model, hz, speed in choices]


class MotionFilters:
    """A bank of `models` for each of `count` rows, all measured at the same times.

    Where a row's `turns` is not 0, its values are known only within whole multiples of that, as a
    phase is.

    Attributes:
        seconds: the time of the latest update.
    """

    def __init__(
        self, count: int, models: list[FilterModel], turns: np.ndarray | float = 0.0
    ) -> None:
        self._white, self._walk, doppler_hz, self._speed = np.array(
            [(m.white, m.walk, m.doppler_hz, m.speed) for m in models]
        ).T
        self._dopplers_hz, self._kinds = np.unique(doppler_hz, return_inverse=True)
        self._state = np.zeros((count, _STATE_ROWS, len(models)))
        # The weighted y, x and w of the rows, then m and m' for each Doppler frequency.
        self._means = np.zeros((3 + 2 * len(self._dopplers_hz), count))
        self._steps = functools.lru_cache(maxsize=64)(self._step)
        self._forecasters = functools.lru_cache(maxsize=64)(self._forecaster)
        self._turns = turns + np.zeros(count)
        self.seconds = 0.0

    @property
    def values(self) -> np.ndarray:
        """y for each row, at the latest update."""
        return self._means[0]

    @property
    def slopes(self) -> np.ndarray:
        """w for each row: the slope that lasts, without the motion's."""
        return self._means[2]

    def restart(
        self, row: int, seconds: float, value: float, slope: float, deviation: float
    ) -> None:
        """Start a row again from a rough value at a time, and a slope of standard `deviation`.

        What the row has learnt of the models stays.
        """
        value += slope * (self.seconds - seconds)
        state = self._state[row]
        state[:_SCORE] = 0
        state[0], state[1], state[4], state[8] = value, slope, _UNKNOWN, deviation**2
        state[11] = (self._speed / (2 * np.pi * self._dopplers_hz[self._kinds])) ** 2
        state[13] = self._speed**2
        self._means[:, row] = 0
        self._means[:3, row] = value, value, slope

    def line(self, seconds: float) -> np.ndarray:
        """Each row's value at a time, without its motion."""
        return self._means[1] + self._means[2] * (seconds - self.seconds)

    def update(
        self,
        seconds: float,
        values: np.ndarray,
        variances: np.ndarray,
        span: float = 0.0,
    ) -> None:
        """Take a value for each row, or none where its variance is infinite.

        Each value is a mean over `span` seconds. Averaging smooths the random walk x, just as
        taking q1 span / 6 from the measurement's variance would (Working, Econometrica 1960).
        Without that, the bank would take the smoothness for a steady slope, and overshoot.
        """
        gap = round((seconds - self.seconds) * 1e9) / 1e9
        self.seconds = seconds
        memory = math.exp(-gap / _MEMORY_SECONDS)
        _update(
            self._state,
            self._steps(gap, min(span, gap)),
            gap,
            memory,
            values,
            variances,
            self._turns,
            self._kinds,
            self._means,
        )

    def predict(self, spacing: float, count: int) -> np.ndarray:
        """The values (rows, count) from the latest update on, `spacing` seconds apart."""
        return np.dot(self._means[1:].T, self._forecasters(spacing, count))

    def _forecaster(self, spacing: float, count: int) -> np.ndarray:
        times = spacing * np.arange(count)
        swing = _transition(self._dopplers_hz[:, None], times)[0]
        return np.vstack([np.ones(count), times, swing.swapaxes(0, 1).reshape(-1, count)])

    def _step(self, gap: float, span: float) -> np.ndarray:
        """For each model: the motion's transition, the covariances gained, and q1 span / 6."""
        doppler_hz = self._dopplers_hz[self._kinds]
        (a, b), (c, d) = _transition(doppler_hz, gap)
        # The motion is stationary, of covariance S, so a step adds S - F S F'.
        of_speed, of_place = self._speed**2, (self._speed / (2 * np.pi * doppler_hz)) ** 2
        motion = (
            of_place * (1 - a * a) - of_speed * b * b,
            -of_place * a * c - of_speed * b * d,
            of_speed * (1 - d * d) - of_place * c * c,
        )
        walked = self._walk * gap
        clock = self._white * gap + walked * gap * gap / 3, walked * gap / 2, walked
        return np.array([a, b, c, d, *clock, *motion, self._white * span / 6])


def _transition(doppler_hz: np.ndarray, seconds: np.ndarray | float) -> np.ndarray:
    """F (2, 2, ...), which takes (m, m') on by `seconds`."""
    natural = 2 * np.pi * doppler_hz
    decay, ringing = _DAMPING * natural, natural * math.sqrt(1 - _DAMPING**2)
    cos, sin = np.cos(ringing * seconds), np.sin(ringing * seconds) / ringing
    rows = [[cos + decay * sin, sin], [-natural * natural * sin, cos - decay * sin]]
    return np.exp(-decay * seconds) * np.array(rows)


@kernel
def _update(
    states: np.ndarray,
    step: np.ndarray,
    gap: float,
    memory: float,
    values: np.ndarray,
    variances: np.ndarray,
    turns: np.ndarray,
    kinds: np.ndarray,
    means: np.ndarray,
) -> None:
    """One Kalman step of every filter, with the 4 x 4 matrices written out."""
    for row in range(len(states)):
        s, value = states[row], values[row]
        is_measured = variances[row] < np.inf
        variance = variances[row] if is_measured else 1.0
        if turns[row]:
            expected = means[0, row]
            for speed in range(2, len(means), 2):
                expected += gap * means[speed, row]
            value += turns[row] * np.rint((expected - value) / turns[row])
        distances, spreads = np.empty(s.shape[1]), np.empty(s.shape[1])
        for i in range(s.shape[1]):  # predict: state = F state, P = F P F' + Q
            a, b, c, d = step[0, i], step[1, i], step[2, i], step[3, i]
            s[0, i] += gap * s[1, i]
            s[2, i], s[3, i] = a * s[2, i] + b * s[3, i], c * s[2, i] + d * s[3, i]
            s[4, i] += gap * (2 * s[5, i] + gap * s[8, i]) + step[4, i]
            s[5, i] += gap * s[8, i] + step[5, i]
            s[8, i] += step[6, i]
            xm, xv, wm, wv = s[6, i] + gap * s[9, i], s[7, i] + gap * s[10, i], s[9, i], s[10, i]
            s[6, i], s[7, i] = a * xm + b * xv, c * xm + d * xv
            s[9, i], s[10, i] = a * wm + b * wv, c * wm + d * wv
            mm, mv, vv = s[11, i], s[12, i], s[13, i]
            s[11, i] = a * a * mm + 2 * a * b * mv + b * b * vv + step[7, i]
            s[12, i] = a * c * mm + (a * d + b * c) * mv + b * d * vv + step[8, i]
            s[13, i] = c * c * mm + 2 * c * d * mv + d * d * vv + step[9, i]
            spreads[i] = s[4, i] + 2 * s[6, i] + s[11, i] + variance - step[10, i]
            distances[i] = (value - s[0, i] - s[2, i]) ** 2 / spreads[i]
        if is_measured:
            _correct(s, value, memory, distances, spreads)
        _combine(s, kinds, means[:, row])


@kernel
def _correct(
    s: np.ndarray,
    value: float,
    memory: float,
    distances: np.ndarray,
    spreads: np.ndarray,
) -> None:
    """The measurement update of one bank, for y = x + m, and each filter's log-likelihood."""
    for i in range(s.shape[1]):
        misfit = min(distances[i], _JUMP_SIGMAS**2) + math.log(spreads[i])
        s[_SCORE, i] = memory * s[_SCORE, i] - misfit / 2
    for i in range(s.shape[1]):
        jump = _UNKNOWN if distances[i] > _JUMP_SIGMAS**2 else 0.0
        s[4, i] += jump
        x, w, m, v = s[4, i] + s[6, i], s[5, i] + s[9, i], s[6, i] + s[11, i], s[7, i] + s[12, i]
        inverse = 1 / (spreads[i] + jump)
        surprise = (value - s[0, i] - s[2, i]) * inverse
        s[0, i] += x * surprise
        s[1, i] += w * surprise
        s[2, i] += m * surprise
        s[3, i] += v * surprise
        s[4, i] -= x * x * inverse
        s[5, i] -= x * w * inverse
        s[6, i] -= x * m * inverse
        s[7, i] -= x * v * inverse
        s[8, i] -= w * w * inverse
        s[9, i] -= w * m * inverse
        s[10, i] -= w * v * inverse
        s[11, i] -= m * m * inverse
        s[12, i] -= m * v * inverse
        s[13, i] -= v * v * inverse


@kernel
def _combine(s: np.ndarray, kinds: np.ndarray, means: np.ndarray) -> None:
    """The mean of one bank's states, weighted by their likelihoods."""
    best, total = -np.inf, 0.0
    for i in range(s.shape[1]):
        best = max(best, s[_SCORE, i])
    for part in range(len(means)):
        means[part] = 0
    for i in range(s.shape[1]):
        s[_SCORE, i] = max(s[_SCORE, i] - best, -_MOST_BEHIND_NATS)
        if s[_SCORE, i] > -_IGNORED_NATS:
            weight = math.exp(s[_SCORE, i])
            total += weight
            means[0] += weight * (s[0, i] + s[2, i])
            means[1] += weight * s[0, i]
            means[2] += weight * s[1, i]
            means[3 + 2 * kinds[i]] += weight * s[2, i]
            means[4 + 2 * kinds[i]] += weight * s[3, i]
    for part in range(len(means)):
        means[part] /= total
