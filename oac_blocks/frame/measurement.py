"""What one received frame's pilots show about every node."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oac_blocks.frame import modem, pilots, response
from oac_blocks.frame.estimators import fit_closing, fit_opening
from oac_blocks.frame.plan import FramePlan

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
        noise: the symbols of the guard block.
    """

    terms: np.ndarray
    gains: np.ndarray
    variances: np.ndarray
    delays: np.ndarray
    frequencies: np.ndarray
    frequency_variances: np.ndarray
    common: np.ndarray
    noise: np.ndarray

    @cached_property
    def heard(self) -> np.ndarray:
        """(2, nodes): whether each pilot is clearly there."""
        return _is_heard(self.gains, self.variances)

    def phase_errors(self, nodes: np.ndarray) -> np.ndarray:
        """(2, nodes): radians from the common phase of the `nodes` in the mask."""
        common = self.gains[:, nodes].sum(axis=1, keepdims=True)
        return np.angle(self.gains * common.conj())


def measure(
    plan: FramePlan, bins: np.ndarray, batch: int, active: np.ndarray | bool = True
) -> Measurement:
    """Measure a frame's `bins`, which have been divided by the target amplitude.

    The common response is that of the `active` nodes.
    """
    opening = bins[plan.opening] * pilots.opening_turns(batch, plan.nodes).conj()[:, None]
    terms, variances, frequencies, frequency_variances = fit_opening(opening)
    gains, delays, _ = response.split(terms @ response.BASIS)
    there = _is_heard(gains, variances) & active
    common = _common_response(terms[there], gains[there], variances[there])
    # The closing codes stay orthogonal only in a flat channel.
    size = np.sqrt(np.mean(np.abs(common) ** 2))
    closing, closing_variances = fit_closing(plan, bins[plan.closing] * (size / common), batch)
    return Measurement(
        terms,
        np.stack([gains, closing[0]]),
        np.stack([variances, closing_variances[0]]),
        delays,
        frequencies,
        frequency_variances,
        common,
        modem.despread(bins[0]),
    )


def has_hole(samples: np.ndarray) -> bool:
    """Whether a recorder has filled part of a frame with a constant, where noise should be."""
    stretches = samples.reshape(-1, _HOLE_SAMPLES)
    suspects = stretches[stretches[:, 0] == stretches[:, -1]]
    if not (len(suspects) and (suspects == suspects[:, :1]).all(axis=1).any()):
        return False
    # Noise far under a converter's step leaves flat stretches too, and then the guard shows it.
    return np.count_nonzero(np.diff(samples[: modem.BLOCK_SAMPLES])) > 0.75 * modem.BLOCK_SAMPLES


def _is_heard(gains: np.ndarray, variances: np.ndarray) -> np.ndarray:
    return np.abs(gains) ** 2 > np.maximum(_HEARD_GAIN**2, _HEARD_SIGMAS**2 * variances)


def _common_response(terms: np.ndarray, gains: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """The mean of the responses, each turned to phase 0 and weighted by its precision."""
    if not len(terms):
        return response.BASIS[0]
    weights = 1 / (variances + np.mean(variances) / 4)
    weights /= weights.sum()
    mean = (weights * gains.conj() / np.abs(gains)) @ terms
    departure = response.significant(mean - response.FLAT, weights**2 @ variances)
    common = (response.FLAT + departure) @ response.BASIS
    return np.where(np.abs(common) > _DEEPEST_NULL, common, _DEEPEST_NULL).astype(np.complex64)
