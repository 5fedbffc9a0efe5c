"""What one received frame's pilots show about every node."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oac_blocks.frame import modem, pilots, response
from oac_blocks.frame.estimators import fit_closing, fit_opening
from oac_blocks.frame.plan import FramePlan

#: Past this variance a pilot cannot tell a node at the common level from one that is absent.
UNCLEAR_VARIANCE = 0.06
_HOLE_SAMPLES = 34


@dataclass(frozen=True)
class Measurement:
    """Gains are against the common level: 1 is perfect. Arrays have a row for each node.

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


def measure(plan: FramePlan, bins: np.ndarray, batch: int) -> Measurement:
    """Measure a frame's `bins`, which have been divided by the common level."""
    opening = bins[plan.opening] * pilots.opening_turns(batch, plan.nodes).conj()[:, None]
    terms, variances, frequencies, frequency_variances = fit_opening(opening)
    gains, delays, _ = response.split(terms @ response.BASIS)
    there = _is_heard(gains, variances)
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
    return np.abs(gains) ** 2 > np.maximum(0.25**2, 9 * variances)


def _common_response(terms: np.ndarray, gains: np.ndarray, variances: np.ndarray) -> np.ndarray:
    if not len(terms):
        return response.BASIS[0]
    weights = 1 / (variances + np.mean(variances) / 4)
    weights /= weights.sum()
    mean = (weights * gains.conj() / np.abs(gains)) @ terms
    departure = response.significant(mean - response.FLAT, weights**2 @ variances)
    common = (response.FLAT + departure) @ response.BASIS
    return np.where(np.abs(common) > 0.05, common, 0.05).astype(np.complex64)
