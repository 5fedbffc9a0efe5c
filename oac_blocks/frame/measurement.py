"""What one received frame's pilots show about every node."""

from dataclasses import dataclass

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.frame import modem, pilots, response
from oac_blocks.frame.estimators import fit_closing, fit_opening
from oac_blocks.frame.modem import BLOCK_SAMPLES, BLOCK_SYMBOLS
from oac_blocks.frame.plan import FramePlan
from oac_blocks.kernel_maths import power, rms

#: Past this variance a pilot cannot tell a node at the target amplitude from one that is absent.
UNCLEAR_VARIANCE = 0.06
#: An eighth of a block. Noise never leaves this many samples equal.
_HOLE_SAMPLES = 34
#: A pilot is heard if it is over this share of the target amplitude, and this many deviations.
_HEARD_GAIN, _HEARD_SIGMAS = 0.25, 3.0
#: The equaliser divides by no less than this, so that a null does not fill a block with noise.
_DEEPEST_NULL = 0.05


@dataclass(frozen=True)
class Measurement:
    """The channel estimates from one frame's opening pilots and closing codes.

    Gains are against the target amplitude: 1 is perfect. Arrays have a row for each node.

    Attributes:
        terms: the response that the opening pilot shows.
        gains: (2, nodes), from the opening pilot and from the closing code.
        variances: (2, nodes), of those gains and of each term.
        delays: in samples; positive is late.
        frequencies: errors in cycles to a sample.
        common: the response (BLOCK_SYMBOLS,) that the nodes share, its phase aside.
        guard: the bins of the guard block.
        heard: (2, nodes), whether each pilot is clearly there.
    """

    terms: np.ndarray
    gains: np.ndarray
    variances: np.ndarray
    delays: np.ndarray
    frequencies: np.ndarray
    frequency_variances: np.ndarray
    common: np.ndarray
    guard: np.ndarray
    heard: np.ndarray

    @property
    def noise(self) -> np.ndarray:
        """The symbols of the guard block."""
        return modem.despread(self.guard)


def measure(
    plan: FramePlan, bins: np.ndarray, batch: int, active: np.ndarray | None = None
) -> Measurement:
    """Measure a frame's `bins`, which have been divided by the target amplitude.

    The common response is that of the `active` nodes; by default, of all.
    """
    opening = bins[plan.opening] * pilots.opening_turns(batch, plan.nodes).conj()[:, None]
    terms, variances, frequencies, frequency_variances = fit_opening(opening)
    gains, delays = response.gains_and_delays(terms)
    active = np.ones(plan.nodes, bool) if active is None else active
    common, flattener = _common_response(terms, gains, variances, active)
    # The closing codes stay orthogonal only in a flat channel.
    closing, closing_variances = fit_closing(plan, bins[plan.closing] * flattener, batch)
    gains, variances, heard = _both_ends(gains, variances, closing, closing_variances)
    return Measurement(
        terms, gains, variances, delays, frequencies, frequency_variances, common, bins[0], heard
    )


@kernel
def has_hole(samples: np.ndarray) -> bool:
    """Whether a recorder has filled part of a frame with a constant, where noise should be."""
    for start in range(0, len(samples) - _HOLE_SAMPLES + 1, _HOLE_SAMPLES):
        equal = 1
        while equal < _HOLE_SAMPLES and samples[start + equal] == samples[start]:
            equal += 1
        if equal == _HOLE_SAMPLES:
            # Noise far under a converter's step leaves flat stretches too. The guard shows that.
            changes = 0
            for index in range(1, BLOCK_SAMPLES):
                changes += samples[index] != samples[index - 1]
            return changes > 0.75 * BLOCK_SAMPLES
    return False


@kernel
def _is_heard(gain: complex, variance: float) -> bool:
    return power(gain) > _HEARD_GAIN**2 and power(gain) > _HEARD_SIGMAS**2 * variance


@kernel
def _both_ends(
    opening: np.ndarray, of_opening: np.ndarray, closing: np.ndarray, of_closing: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gains and their variances as (2, nodes), and whether each pilot is heard."""
    shape = 2, len(opening)
    gains, variances = np.empty(shape, np.complex64), np.empty(shape)
    heard = np.empty(shape, np.bool_)
    for node in range(len(opening)):
        gains[0, node], variances[0, node] = opening[node], of_opening[node]
        gains[1, node], variances[1, node] = closing[0, node], of_closing[0, node]
        for end in range(2):
            heard[end, node] = _is_heard(gains[end, node], variances[end, node])
    return gains, variances, heard


@kernel
def _common_response(
    terms: np.ndarray, gains: np.ndarray, variances: np.ndarray, active: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the heard responses, each turned to phase 0 and weighted by its precision; and
    the response that flattens it, leaving its size."""
    count, mean_variance, weights = 0, 0.0, np.zeros(len(gains))
    for node in range(len(gains)):
        if active[node] and _is_heard(gains[node], variances[node]):
            count += 1
            mean_variance += (variances[node] - mean_variance) / count
            weights[node] = 1
    total = variance = 0.0
    mean = np.zeros(response.TERMS, np.complex64)
    for node in range(len(gains)):
        if weights[node]:
            weight = 1 / (variances[node] + mean_variance / 4)
            total, variance = total + weight, variance + weight * weight * variances[node]
            turned = gains[node].conjugate() * (weight / np.sqrt(power(gains[node])))
            for term in range(response.TERMS):
                mean[term] += turned * terms[node, term]
    for term in range(response.TERMS):
        flat = response.FLAT[term]
        departure = mean[term] * (1 / total) - flat
        mean[term] = flat + (response.significant(departure, variance / total**2) if count else 0)
    common, flattener = response.response_of(mean), np.empty(BLOCK_SYMBOLS, np.complex64)
    for bin_ in range(BLOCK_SYMBOLS):
        common[bin_] = common[bin_] if power(common[bin_]) > _DEEPEST_NULL**2 else _DEEPEST_NULL
    size = rms(common)
    for bin_ in range(BLOCK_SYMBOLS):
        flattener[bin_] = common[bin_].conjugate() * (size / power(common[bin_]))
    return common, flattener
