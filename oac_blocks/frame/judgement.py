"""The tests that a frame must pass to be delivered: every node is in it, and all are aligned.

With unit-power symbols and gains g_k, misalignment adds an error of power E = sum of |g_k - 1|^2 to
the sum. A frame is refused if E is past the scheme's tolerance, and also matters beside the noise,
by more than the noise of the pilots explains. That noise adds a sum of exponential variables to
the measured E, of mean sum(v_k) and variance sum(v_k^2), for estimates of variance v_k.
"""

from typing import Literal

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.frame import response
from oac_blocks.frame.measurement import UNCLEAR_VARIANCE, Measurement
from oac_blocks.frame.modem import BLOCK_SYMBOLS
from oac_blocks.frame.tone_gains import ToneGains
from oac_blocks.kernel_maths import angle, power, ranked, unit
from oac_blocks.schemes.base import Scheme

Outcome = Literal["pilots", "delivered", "missing", "noisy", "misaligned"]

#: Misalignment of this share of the noise power costs 1 dB, and is always allowed.
_SHARE_OF_NOISE = 0.25
#: Standard deviations of the pilots' noise that are put down to chance.
_SIGMAS = 4.0
#: The worst block may have this many times the error that is allowed on average.
_PEAK = 1.5


def presence(
    found: Measurement, active: np.ndarray, size: float, tones: ToneGains | None
) -> Outcome:
    """Whether every active node is there throughout, at about the common `size`, and no other.

    A node that sits the frame out sends its opening pilot, but no closing code.
    """
    is_clear, is_whole = _pilots_show(found.gains, found.variances, active, size)
    if not is_clear:
        return "noisy"
    is_broken = tones is not None and np.count_nonzero(tones.interrupted[active])
    return "delivered" if is_whole and not is_broken else "missing"


@kernel
def _pilots_show(
    gains: np.ndarray, variances: np.ndarray, active: np.ndarray, size: float
) -> tuple[bool, bool]:
    """Whether the pilots are clear of the noise, and whether they are those of the active nodes."""
    is_clear = is_whole = True
    least = (0.5 * size) ** 2
    for node in range(len(active)):
        if active[node]:
            is_clear &= not max(variances[0, node], variances[1, node]) > UNCLEAR_VARIANCE * size**2
            is_whole &= power(gains[0, node]) > least
        is_whole &= (power(gains[1, node]) > least) == active[node]
    return is_clear, is_whole


def is_aligned(
    found: Measurement, scheme: Scheme, active: np.ndarray, size: float, noise: float | None
) -> bool:
    """The test at the frame's two ends. It also counts the smear from timing errors and echoes.

    `noise` is the noise power in a typical block, which is known if the frame has pilot tones.
    """
    gains, smear = _equalised_ends(found.terms, found.gains, found.common, active, size)
    error, movement = _errors_at_ends(gains, scheme.alignment != "none")
    if scheme.alignment == "measured" and noise is None:  # gains known at the ends must hold still
        error += movement
    doubt, variance = _doubt_at_ends(found.variances, active, size)
    allowed = _allowed(scheme, max(noise or 0.0, BLOCK_SYMBOLS * variance))
    return bool(smear + error <= allowed + doubt)


@kernel
def _equalised_ends(
    terms: np.ndarray, gains: np.ndarray, common: np.ndarray, active: np.ndarray, size: float
) -> tuple[np.ndarray, float]:
    """The active nodes' gains (n, 2) once `common` is divided out, and the power of the smear."""
    ends, count, smear = np.empty((len(active), 2), np.complex128), 0, 0.0
    for node in range(len(active)):
        if active[node]:
            own = response.terms_of(response.divided(response.response_of(terms[node]), common))
            ends[count, 0], ends[count, 1] = own[0], gains[1, node] * (1 / size)
            count += 1
            for term in range(1, response.TERMS):
                smear += power(own[term])
    return ends[:count], smear


@kernel
def _errors_at_ends(gains: np.ndarray, needs_phase: bool) -> tuple[float, float]:
    """E as the mean over the two ends, and the power of the errors' change between the ends."""
    opening = closing = 0j
    for node in range(len(gains)):
        opening, closing = opening + gains[node, 0], closing + gains[node, 1]
    opening, closing, error, movement = unit(-angle(opening)), unit(-angle(closing)), 0.0, 0.0
    for node in range(len(gains)):
        early = _error(gains[node, 0] * opening, needs_phase)
        late = _error(gains[node, 1] * closing, needs_phase)
        error += (power(early) + power(late)) / 2
        movement += power(late - early)
    return error, movement


@kernel
def _error(gain: complex, needs_phase: bool) -> complex:
    return gain - 1 if needs_phase else complex(np.sqrt(power(gain)) - 1)


@kernel
def _doubt_at_ends(variances: np.ndarray, active: np.ndarray, size: float) -> tuple[float, float]:
    """How much of the measured error the pilots' noise may explain, and their median variance."""
    scaled, count, mean, variance = np.empty(2 * len(active)), 0, 0.0, 0.0
    for node in range(len(active)):
        if active[node]:
            opening, closing = variances[0, node] / size**2, variances[1, node] / size**2
            scaled[2 * count], scaled[2 * count + 1] = opening, closing
            count += 1
            mean += response.TERMS * opening + closing
            variance += response.TERMS * opening**2 + closing**2
    middle = ranked(scaled[: 2 * count], count - 1) + ranked(scaled[: 2 * count], count)
    return mean + _SIGMAS * np.sqrt(variance), middle / 2


def is_aligned_throughout(
    gains: np.ndarray,
    variances: np.ndarray,
    active: np.ndarray,
    blocks: slice,
    scheme: Scheme,
    noise: float,
) -> bool:
    """The test of each of the `blocks`, on `gains` (nodes, blocks) without their common phase."""
    needs_phase = scheme.alignment != "none"
    worst = _worst_excess(gains, variances, active, blocks.start, blocks.stop, needs_phase)
    return bool(worst <= _PEAK * _allowed(scheme, noise))


@kernel
def _worst_excess(
    gains: np.ndarray,
    variances: np.ndarray,
    active: np.ndarray,
    start: int,
    stop: int,
    needs_phase: bool,
) -> float:
    """The most by which a block's E passes what the noise of its gains may explain."""
    worst = -np.inf
    for block in range(start, stop):
        error = mean = variance = 0.0
        for node in range(len(active)):
            if active[node]:
                error += power(_error(gains[node, block], needs_phase))
                mean += variances[node, block]
                variance += variances[node, block] ** 2
        excess = error - mean - _SIGMAS * np.sqrt(variance)
        worst = np.inf if np.isnan(excess) else max(worst, excess)
    return worst


def _allowed(scheme: Scheme, noise: float) -> float:
    return max(scheme.tolerance, _SHARE_OF_NOISE * noise)
