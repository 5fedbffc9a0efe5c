"""A channel across the band, as a few Legendre terms, and its split into gain, delay and shape."""

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.frame.modem import BLOCK_SYMBOLS, OFFSETS, PREFIX, phasor
from oac_blocks.kernel_maths import combine, power, project, quotient, turn

#: Enough for the delays that the cyclic prefix absorbs.
TERMS = 12


def _basis() -> np.ndarray:
    columns, triangle = np.linalg.qr(
        np.polynomial.legendre.legvander(OFFSETS / OFFSETS[-1], TERMS - 1)
    )
    return (columns * np.sign(np.diag(triangle))).T * np.sqrt(BLOCK_SYMBOLS)


#: (TERMS, BLOCK_SYMBOLS), orthogonal and of unit mean power. The first is 1; the second a ramp.
BASIS = np.ascontiguousarray(_basis(), np.complex64)
FLAT = np.eye(TERMS, dtype=np.complex64)[0]
#: The rms phase error across the band, in radians, that one sample of delay makes.
RADIANS_PER_SAMPLE = float(2 * np.pi * OFFSETS.std())

#: A precoder inverts no more than this, so that one null does not take all the power.
_DEEPEST_NULL = 0.1
_DELAYS = np.arange(-PREFIX / 2, PREFIX / 2 + 0.1, 0.25)


@kernel
def terms_of(response: np.ndarray) -> np.ndarray:
    """A response (BLOCK_SYMBOLS,) as terms (TERMS,)."""
    return project(BASIS, response)


@kernel
def response_of(terms: np.ndarray) -> np.ndarray:
    """Terms (TERMS,) as a response (BLOCK_SYMBOLS,)."""
    return combine(terms, BASIS)


@kernel
def inverse(shape: np.ndarray) -> np.ndarray:
    """The inverse (BLOCK_SYMBOLS,) of a channel of terms `shape`."""
    channel = response_of(shape)
    for bin_ in range(BLOCK_SYMBOLS):
        scale = np.float32(1 / max(power(channel[bin_]), _DEEPEST_NULL**2))
        channel[bin_] = channel[bin_].conjugate() * scale
    return channel


@kernel
def divided(response: np.ndarray, divisor: np.ndarray) -> np.ndarray:
    """One response over another."""
    result = np.empty(BLOCK_SYMBOLS, np.complex64)
    for bin_ in range(BLOCK_SYMBOLS):
        result[bin_] = quotient(response[bin_], divisor[bin_])
    return result


def delay_ramp(delay_samples: np.ndarray) -> np.ndarray:
    """The response (..., BLOCK_SYMBOLS) of a delay that leaves the band centre's phase alone."""
    return phasor(-2 * np.pi * np.asarray(delay_samples)[..., None] * OFFSETS)


_RAMPS = delay_ramp(_DELAYS)


@kernel
def delayed(response: np.ndarray, delay_samples: float) -> np.ndarray:
    """`response` times the ramp of one delay."""
    result = np.empty(BLOCK_SYMBOLS, np.complex64)
    for bin_ in range(BLOCK_SYMBOLS):
        result[bin_] = response[bin_] * turn(np.float32(-delay_samples * OFFSETS[bin_]))
    return result


@kernel
def split(response: np.ndarray) -> tuple[float, np.ndarray]:
    """A response (BLOCK_SYMBOLS,) as a delay in samples, and terms (TERMS,) with no phase slope.

    The first term is the complex gain. The delay is that of the best-matched ramp, refined by the
    slope that this leaves.
    """
    matches, best = project(_RAMPS, response), 0
    for index in range(len(matches)):
        best = index if power(matches[index]) > power(matches[best]) else best
    terms = terms_of(delayed(response, -_DELAYS[best]))
    delay = _DELAYS[best] - quotient(terms[1], terms[0]).imag / RADIANS_PER_SAMPLE
    return delay, terms_of(delayed(response, -delay))


@kernel
def gains_and_delays(terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The complex gain and the delay of each of the channels (n, TERMS)."""
    gains, delays = np.empty(len(terms), np.complex64), np.empty(len(terms))
    for row in range(len(terms)):
        delays[row], undelayed = split(response_of(terms[row]))
        gains[row] = undelayed[0]
    return gains, delays


@kernel
def significant(estimate: complex, variance: float) -> complex:
    """`estimate` shrunk to zero within three standard deviations, and hardly at all far outside.

    A correction made from noise would add that noise to the data.
    """
    return estimate * max(0.0, 1 - 9 * variance / (power(estimate) + 1e-30))
