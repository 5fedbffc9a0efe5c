"""The `adaptive` decoder of one axis: `map` while the received sums fit its prior, else `ml`.

`map` gains up to 15 dB when the levels are uniform, and can lose far more when they are not: it
takes an unlikely sum for noise, and moves it to the middle. So its prior is put to a sequential
test, on the `ml` decisions j(1), j(2), ... Against each of a few rival priors runs a CUSUM
(Page, "Continuous Inspection Schemes", Biometrika 1954):

    S(n) = max(0, S(n - 1) + ln[P(j(n) | rival) / P(j(n) | prior)])

Value n gets the `map` decision if every S(n - 1) is under a threshold h. If the prior is right,
each S is over h for at most a share exp(-h) of the time. The test is causal, so a result never
depends on later symbols, or on how the stream was cut into calls.

The test takes the noise to be independent from value to value. On the air, one impulse throws many
values of its block far out, which would pass for data that are not uniform. So values in a burst
are no evidence. In the other blocks the receiver has a bound on the noise, its reach, and `map` may
not move a value further than that.
"""

import functools
from dataclasses import dataclass

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.noise import AxisNoise
from oac_blocks.schemes.prior import Digits, log_prior

#: Where each rival's S starts, in nats from the threshold, in the order of `_test_of`. `map` has
#: to earn its trust against the rivals under which it does most harm.
_HEAD_STARTS = (4.0, 0.0, -2.0, -2.0, -4.0, -4.0, -2.0)
_RIVALS = len(_HEAD_STARTS)
#: The rivals that learn between bursts. The noise there is under its model's, which would pass for
#: steady data.
_BETWEEN_BURSTS = (True, True, True, True, False, True, True)
#: The start of every S where the noise is so strong that `map` beats `ml` even on flat sums.
_TRUSTING_START = -5.0
#: The most that S can hold, in nats. It bounds how long data that has turned uniform must wait.
_MOST_EVIDENCE = 100.0
#: The share of the rows that one rival spreads evenly over all sums.
_STRAY_SHARE = 0.02
#: `map` starts to lose to `ml` when it moves the sums twice as far, in mean square, as it would
#: under its prior. A CUSUM against three times as far starts to rise a little before that.
_RIVAL_PULL = 3.0
#: A bull's-eye has this radius, times the prior's deviation over the number of points. So few
#: impulses hit one that they add about 3 % to `map`'s MSE in Cauchy noise.
_BULLS_EYE = 0.04
#: A smaller probability is rounding error, after a convolution by FFT.
_LEAST_PROBABILITY = 1e-13


@dataclass(frozen=True)
class _Test:
    """The test of one prior in one noise.

    Attributes:
        evidence: (3, points, rivals), the log-likelihood ratio of each `ml` decision: in even
            noise, between bursts, and in a burst.
        start: (rivals,), each S before the first value.
        bulls_eye: a sum this near a point is taken for that point, however unlikely. It lets a
            first outlier through, where the noise is weak enough for true sums to fall so near.
    """

    evidence: np.ndarray
    start: np.ndarray
    threshold: np.float32
    bulls_eye: np.float32


class PriorMonitor:
    """Tests one axis's prior along one stream of symbols. `noise` is in units of the spacing."""

    def __init__(self, digits: Digits, noise: AxisNoise) -> None:
        self._test = _test_of(digits, noise)
        self._scores = self._test.start.copy()

    def choose(
        self, positions: np.ndarray, likeliest: np.ndarray, reach: np.ndarray | None
    ) -> np.ndarray:
        """The next decisions, for float32 `positions` (n,). Writes over `map`'s, `likeliest`.

        `reach` (n,) is in spacings, and inf in a burst.
        """
        test, kinds = self._test, np.zeros(len(positions), np.uint8)
        if reach is not None:
            kinds = np.isfinite(reach) + np.uint8(2) * np.isinf(reach)
            too_far = np.abs(positions - likeliest) > reach
            likeliest[too_far] = np.clip(np.rint(positions[too_far]), 0, test.evidence.shape[1] - 1)
        _choose(
            positions,
            likeliest,
            kinds,
            test.evidence,
            self._scores,
            test.threshold,
            test.bulls_eye,
        )
        return likeliest


@kernel
def _choose(
    positions: np.ndarray,
    likeliest: np.ndarray,
    kinds: np.ndarray,
    evidence: np.ndarray,
    scores: np.ndarray,
    threshold: np.float32,
    bulls_eye: np.float32,
) -> None:
    zero, most, top = np.float32(0), np.float32(_MOST_EVIDENCE), np.float32(evidence.shape[1] - 1)
    # Two loops, so that the first vectorises. The copy shows the compiler that nothing else
    # writes the scores.
    points, running = np.empty(len(positions), np.int32), scores.copy()
    for n in range(len(positions)):
        position = positions[n]
        nearest = min(np.rint(position) if position > zero else zero, top)
        points[n] = -1 if np.isnan(position) else np.int32(nearest)
        likeliest[n] = nearest if abs(position - nearest) < bulls_eye else likeliest[n]
    for n in range(len(positions)):
        if points[n] < 0:
            likeliest[n] = np.nan
            continue
        if likeliest[n] != np.float32(points[n]):  # seldom, so the scores are seldom compared
            for rival in range(_RIVALS):
                if running[rival] >= threshold:
                    likeliest[n] = points[n]
        point, kind = np.uint32(points[n]), np.uint32(kinds[n])
        for rival in range(_RIVALS):
            running[rival] = min(max(running[rival] + evidence[kind, point, rival], zero), most)
    scores[:] = running


@functools.lru_cache(maxsize=256)
def _test_of(digits: Digits, noise: AxisNoise) -> _Test:
    logs = log_prior(digits)
    prior, points = np.exp(logs), np.arange(len(logs))
    offsets = points - prior @ points
    deviation = np.sqrt(prior @ offsets**2)
    flat = np.full(len(prior), 1 / len(prior))
    rivals = [
        flat,
        _normalised(logs / 3),  # three times the variance
        _normalised(logs + offsets / deviation),  # a deviation higher
        _normalised(logs - offsets / deviation),  # a deviation lower
        _normalised(logs * 4),  # a quarter of the variance: steady data, which may move later
        (1 - _STRAY_SHARE) * prior + _STRAY_SHARE * flat,
    ]
    expected, *others = (
        np.maximum(_decisions(shares, noise), _LEAST_PROBABILITY) for shares in (prior, *rivals)
    )
    # How far the prior pulls each decision: to the mean of the sums that lead to it.
    pull = _decisions(prior * offsets, noise) / expected - offsets
    unknown = expected < 1e3 * _LEAST_PROBABILITY  # the other rivals see these at once
    pull[unknown] = 0
    ratios = [*np.log(others / expected), _tilt(expected / expected.sum(), pull**2)]

    # What the pull adds to the MSE of flat sums: E[pull^2 + 2 pull (decision - sum)].
    harm = others[0] @ (pull**2 + 2 * pull * offsets) - 2 * pull @ _decisions(flat * offsets, noise)
    head_starts = np.array(
        _HEAD_STARTS if harm > 0 or unknown.any() else [_TRUSTING_START] * _RIVALS
    )
    # A false alarm costs at most ml's MSE, which is at most (points / deviation)^2 / 3 times
    # map's. At this threshold, false alarms add no more than a few percent.
    threshold = min(np.log(20 * (len(prior) / deviation) ** 2), _MOST_EVIDENCE / 2)
    radius = _BULLS_EYE * deviation / len(prior)
    evidence = np.column_stack(ratios).astype(np.float32)
    return _Test(
        np.stack([evidence, evidence * np.array(_BETWEEN_BURSTS), 0 * evidence]),
        np.maximum(threshold + head_starts, 0).astype(np.float32),
        np.float32(threshold),
        np.float32(radius if min(noise.scales) < 3 * radius else 0),
    )


def _normalised(logs: np.ndarray) -> np.ndarray:
    return np.exp(logs - np.logaddexp.reduce(logs))


def _decisions(weights: np.ndarray, noise: AxisNoise) -> np.ndarray:
    """The sum over k of weights[k] P(`ml` decides j | the sum is k), for each point j."""
    count, size = len(weights), 1 << (2 * len(weights)).bit_length()
    tails = noise.tail(np.arange(count) + 0.5)
    steps = np.zeros(size)  # the distribution of the rounded noise, wrapped about 0
    steps[:count] = np.concatenate([[1 - 2 * tails[0]], -np.diff(tails)])
    steps[size - count + 1 :] = steps[count - 1 : 0 : -1]
    decisions = np.fft.irfft(np.fft.rfft(weights, size) * np.fft.rfft(steps), size)[:count]
    decisions[0] += weights @ tails  # the end points take all that falls beyond them
    decisions[-1] += weights[::-1] @ tails
    return decisions


def _tilt(shares: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """ln(q / shares), for the q nearest to `shares` that has `_RIVAL_PULL` times the mean cost.

    That q is shares x exp(theta cost), normalised. Theta is found by bisection.
    """
    costs = costs / max(costs.max(), _LEAST_PROBABILITY)
    wanted, low, high = _RIVAL_PULL * shares @ costs, 0.0, 50.0
    for _ in range(30):
        theta = (low + high) / 2
        tilted = shares * np.exp(theta * costs)
        low, high = (theta, high) if tilted @ costs < wanted * tilted.sum() else (low, theta)
    return theta * costs - np.log(tilted.sum())
