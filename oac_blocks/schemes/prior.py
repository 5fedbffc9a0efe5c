"""The distribution of a sum of independent digits, in logarithms so that no tail underflows."""

import functools

import numpy as np

#: Pairs of a digit's distribution and the number of nodes that have it.
Digits = tuple[tuple[tuple[float, ...], int], ...]


def largest_sum(digits: Digits) -> int:
    return sum((len(shares) - 1) * count for shares, count in digits)


@functools.lru_cache(maxsize=64)
def log_prior(digits: Digits) -> np.ndarray:
    """ln P(sum = j) for j from 0 to the largest sum. Every share must be positive."""
    points = 1 + largest_sum(digits)
    if sum(count * np.log(min(shares)) for shares, count in digits) < -650:
        return _by_tilting(digits, points)
    total = np.ones(1)
    for shares, count in digits:
        for _ in range(count):
            total = np.convolve(total, shares)
    return np.log(total)


def _by_tilting(digits: Digits, points: int) -> np.ndarray:
    """An FFT is accurate near the peak alone, so weights exp(tilt j) walk the peak to each end."""
    size, index = 1 << points.bit_length(), np.arange(points)
    best, result = np.zeros(points), np.full(points, -np.inf)
    for direction in (1, -1):
        tilt, room = 0.0, np.inf
        while room > 0.5:
            spectrum, log_scale = np.ones(size // 2 + 1, complex), 0.0
            for shares, count in digits:
                logs = np.log(shares) + tilt * np.arange(len(shares))
                log_total = np.logaddexp.reduce(logs)
                spectrum *= np.fft.rfft(np.exp(logs - log_total), size) ** count
                log_scale += count * log_total
            tilted = np.fft.irfft(spectrum, size)[:points]
            better = tilted > best
            best[better] = tilted[better]
            result[better] = np.log(tilted[better]) + log_scale - tilt * index[better]
            mean = float(tilted @ index)
            room = points - 1 - mean if direction > 0 else mean
            tilt += direction * min(1, 4 / np.sqrt(abs(tilted @ (index - mean) ** 2)))
    return result
