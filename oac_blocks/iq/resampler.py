"""Changes the sample rate of a stream by any ratio, in constant memory."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from oac_blocks.errors import require

# A Kaiser-windowed sinc that passes 0.42 of the lower rate and stops from 0.58 of it. Its span
# and its steps of delay are counted in samples of the lower rate.
_HALF_SPAN = 16
_BETA = 7.5
_STEPS = 4096
_BLOCK_PRODUCTS = 1 << 17
_MAX_RATIO = 4096


def resample(
    chunks: Iterable[np.ndarray], from_rate: float, to_rate: float
) -> Iterator[np.ndarray]:
    """Complex64 chunks at `to_rate`, within -55 dB of exact up to 0.42 of the lower rate.

    There is no delay: output k is the signal at input time k * from_rate / to_rate, for every such
    time within the input. The samples do not depend on how the input is cut.
    """
    require(
        0 < to_rate < math.inf and 1 / _MAX_RATIO <= from_rate / to_rate <= _MAX_RATIO,
        f"Cannot resample from {from_rate:g} to {to_rate:g} samples a second. Check the rates.",
    )
    if from_rate == to_rate:
        return (np.asarray(chunk, np.complex64) for chunk in chunks)
    return _resampled(chunks, Fraction(float(from_rate)) / Fraction(float(to_rate)))


def _filters(ratio: float) -> np.ndarray:
    """Weights (steps + 1, taps): row i interpolates i / steps of a sample past the middle."""
    stretch = max(ratio, 1.0)
    half, steps = math.ceil(_HALF_SPAN * stretch), math.ceil(_STEPS / stretch)
    times = np.arange(1 - half, half + 1) - np.arange(steps + 1)[:, None] / steps
    weights = np.sinc(times / stretch) * np.i0(_BETA * np.sqrt(1 - (times / half) ** 2))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _resampled(chunks: Iterable[np.ndarray], ratio: Fraction) -> Iterator[np.ndarray]:
    filters = _filters(float(ratio))
    steps, taps = len(filters) - 1, filters.shape[1]
    # Blocks start at fixed outputs, at times worked out exactly, so no error builds up.
    block = max(_BLOCK_PRODUCTS // taps, 1)
    offsets = np.arange(block) * float(ratio)
    needed = math.ceil(offsets[-1]) + taps + 2
    held = np.zeros((2, taps // 2 - 1), np.float32)
    dropped = received = made = 0

    def next_block() -> np.ndarray:
        nonlocal held, dropped, made
        times = float(made * ratio - dropped) + offsets
        whole = times.astype(np.intp)
        weights = filters[np.rint((times - whole) * steps).astype(np.intp)]
        result = np.empty(block, np.complex64)
        for part, plane in zip((result.real, result.imag), held, strict=True):
            part[:] = np.einsum("ij,ij->i", sliding_window_view(plane, taps)[whole], weights)
        made += block
        used = math.floor(made * ratio) - dropped
        held, dropped = held[:, used:], dropped + used
        return result

    for chunk in chunks:
        held = np.hstack([held, np.array([chunk.real, chunk.imag], np.float32)])
        received += len(chunk)
        blocks = []
        while held.shape[1] >= needed:
            blocks.append(next_block())
            if len(blocks) * block >= 1 << 16 or held.shape[1] < needed:
                yield np.concatenate(blocks)
                blocks = []
    while (left := math.ceil(received / ratio) - made) > 0:
        held = np.pad(held, ((0, 0), (0, max(needed - held.shape[1], 0))))
        yield next_block()[:left]
