"""Changes the sample rate of a stream by any ratio, in constant memory, with libsoxr."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from oac_blocks.errors import require

_MAX_RATIO = 4096
#: Input is fed in pieces that give at most about this many samples each.
_PIECE_SAMPLES = 1 << 16


def resample(
    chunks: Iterable[np.ndarray], from_rate: float, to_rate: float
) -> Iterator[np.ndarray]:
    """Complex64 chunks at `to_rate`, within -60 dB of exact up to 0.45 of the lower rate.

    There is no delay: output k is the signal at input time k * from_rate / to_rate, for every such
    time within the input. The samples do not depend on how the input is cut. The filter reaches
    100 samples of the lower rate each way, so that many at each end are less exact.
    """
    require(
        0 < to_rate < math.inf and 1 / _MAX_RATIO <= from_rate / to_rate <= _MAX_RATIO,
        f"Cannot resample from {from_rate:g} to {to_rate:g} samples a second. Check the rates.",
    )
    if from_rate == to_rate:
        return (np.asarray(chunk, np.complex64) for chunk in chunks)
    return _resampled(chunks, float(from_rate), float(to_rate))


def _resampled(
    chunks: Iterable[np.ndarray], from_rate: float, to_rate: float
) -> Iterator[np.ndarray]:
    import soxr

    stream = soxr.ResampleStream(from_rate, to_rate, num_channels=2, dtype="float32", quality="HQ")
    ratio = Fraction(from_rate) / Fraction(to_rate)
    piece, received, made = math.ceil(_PIECE_SAMPLES * min(float(ratio), 1.0)), 0, 0

    def through(samples: np.ndarray, last: bool = False) -> np.ndarray:
        """I and Q go through as the two channels of a stereo signal."""
        pairs = np.ascontiguousarray(samples, np.complex64).view(np.float32).reshape(-1, 2)
        return stream.resample_chunk(pairs, last).reshape(-1).view(np.complex64)

    for chunk in chunks:
        received += len(chunk)
        for start in range(0, len(chunk), piece):
            if len(output := through(chunk[start : start + piece])):
                made += len(output)
                yield output
    # libsoxr rounds its count of samples to the nearest, so a little silence brings out the last.
    rest = through(np.zeros(math.ceil(ratio)), last=True)
    if len(rest := rest[: math.ceil(received / ratio) - made]):
        yield rest
