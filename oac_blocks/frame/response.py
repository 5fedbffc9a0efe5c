"""A channel across the band, as a few Legendre terms, and its split into gain, delay and shape."""

import numpy as np

from oac_blocks.frame.modem import BLOCK_SYMBOLS, OFFSETS, PREFIX, phasor

#: Enough for the delays that the cyclic prefix absorbs.
TERMS = 12


def _basis() -> np.ndarray:
    columns, triangle = np.linalg.qr(
        np.polynomial.legendre.legvander(OFFSETS / OFFSETS[-1], TERMS - 1)
    )
    return (columns * np.sign(np.diag(triangle))).T * np.sqrt(BLOCK_SYMBOLS)


#: (TERMS, BLOCK_SYMBOLS), orthogonal and of unit mean power. The first is 1; the second a ramp.
BASIS = _basis().astype(np.complex64)
FLAT = np.eye(TERMS, dtype=np.complex64)[0]
#: The rms phase error across the band, in radians, that one sample of delay makes.
RADIANS_PER_SAMPLE = float(2 * np.pi * OFFSETS.std())

#: A precoder inverts no more than this, so that one null does not take all the power.
_DEEPEST_NULL = 0.1
_PROJECT = np.ascontiguousarray(BASIS.T) / BLOCK_SYMBOLS
_DELAYS = np.arange(-PREFIX / 2, PREFIX / 2 + 0.1, 0.25)


def terms_of(response: np.ndarray) -> np.ndarray:
    """A response (..., BLOCK_SYMBOLS) as terms (..., TERMS)."""
    return response @ _PROJECT


def inverse(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverses (n, BLOCK_SYMBOLS) of channels (n, TERMS), and the rms of each."""
    channels = shapes.astype(np.complex64) @ BASIS
    inverses = channels.conj() / np.maximum(np.abs(channels), _DEEPEST_NULL) ** 2
    return inverses, np.sqrt((np.abs(inverses) ** 2).sum(axis=1) / BLOCK_SYMBOLS) + 1e-30


def delay_ramp(delay_samples: np.ndarray) -> np.ndarray:
    """The response (..., BLOCK_SYMBOLS) of a delay that leaves the band centre's phase alone."""
    return phasor(-2 * np.pi * np.asarray(delay_samples)[..., None] * OFFSETS)


_MATCHED = delay_ramp(-_DELAYS).T


def split(responses: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Responses (n, BLOCK_SYMBOLS) as complex gains, delays in samples, and shapes (n, TERMS).

    Each shape has a first term of 1, and no phase slope.
    """
    delays = _DELAYS[np.argmax(np.abs(responses @ _MATCHED), axis=1)]
    terms = terms_of(responses * delay_ramp(-delays))
    delays = delays - (terms[:, 1] / (terms[:, 0] + 1e-20)).imag / RADIANS_PER_SAMPLE
    terms = terms_of(responses * delay_ramp(-delays))
    return terms[:, 0], delays, terms / (terms[:, :1] + 1e-20)


def significant(estimate: np.ndarray, variance: np.ndarray | float) -> np.ndarray:
    """`estimate` shrunk to zero within three standard deviations, and hardly at all far outside.

    A correction made from noise would add that noise to the data.
    """
    return estimate * np.maximum(0, 1 - 9 * variance / (np.abs(estimate) ** 2 + 1e-30))
