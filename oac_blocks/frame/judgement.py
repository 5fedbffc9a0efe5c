"""The tests that a frame must pass to be delivered: every node is in it, and all are aligned.

With unit-power symbols and gains g_k, misalignment adds an error of power E = sum of |g_k - 1|^2 to
the sum. A frame is refused if E is past the scheme's tolerance, and also matters beside the noise,
by more than the noise of the pilots explains. That noise adds a sum of exponential variables to
the measured E, of mean sum(v_k) and variance sum(v_k^2), for estimates of variance v_k.
"""

from typing import Literal

import numpy as np

from oac_blocks.frame import response
from oac_blocks.frame.measurement import UNCLEAR_VARIANCE, Measurement
from oac_blocks.frame.modem import BLOCK_SYMBOLS
from oac_blocks.frame.tone_gains import ToneGains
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
    if found.variances[:, active].max() > UNCLEAR_VARIANCE * size**2:
        return "noisy"
    opened, closed = np.abs(found.gains) > 0.5 * size
    is_whole = opened[active].all() and (closed == active).all()
    return (
        "delivered" if is_whole and not (tones and tones.interrupted[active].any()) else "missing"
    )


def is_aligned(
    found: Measurement, scheme: Scheme, active: np.ndarray, size: float, noise: float | None
) -> bool:
    """The test at the frame's two ends. It also counts the smear from timing errors and echoes.

    `noise` is the noise power in a typical block, which is known if the frame has pilot tones.
    """
    gains, variances = found.gains[:, active] / size, found.variances[:, active] / size**2
    terms = response.terms_of(found.terms[active] @ response.BASIS / found.common)
    gains[0] = terms[:, 0]
    smear = np.sum(np.abs(terms[:, 1:]) ** 2)
    if scheme.alignment == "none":
        errors = np.abs(gains) - 1
    else:
        errors = gains * np.exp(-1j * np.angle(gains.sum(axis=1, keepdims=True))) - 1
    error = np.sum(np.abs(errors) ** 2, axis=1).mean()
    if scheme.alignment == "measured" and noise is None:  # gains known at the ends must hold still
        error += np.sum(np.abs(errors[1] - errors[0]) ** 2)

    weights = np.array([[response.TERMS], [1]])
    doubt = np.sum(weights * variances) + _SIGMAS * np.sqrt(np.sum(weights * variances**2))
    noise = max(noise or 0.0, BLOCK_SYMBOLS * float(np.median(variances)))
    return bool(smear + error <= _allowed(scheme, noise) + doubt)


def is_aligned_throughout(
    gains: np.ndarray, variances: np.ndarray, scheme: Scheme, noise: float
) -> bool:
    """The test of each block, on `gains` (nodes, blocks) from which the common phase is removed."""
    errors = np.abs(gains) - 1 if scheme.alignment == "none" else np.abs(gains - 1)
    doubts = variances.sum(axis=0) + _SIGMAS * np.sqrt(np.sum(variances**2, axis=0))
    return bool(np.all(np.sum(errors**2, axis=0) <= _PEAK * _allowed(scheme, noise) + doubts))


def _allowed(scheme: Scheme, noise: float) -> float:
    return max(scheme.tolerance, _SHARE_OF_NOISE * noise)
