"""The tones' channels over the last frame or so, for comparing with the opening pilots."""

from collections import deque

import numpy as np


class ToneHistory:
    """Each node's ln(gain) + j phase at its tone, as the filters had it after each buffer."""

    def __init__(self, length: int) -> None:
        self._entries: deque[tuple[float, np.ndarray, np.ndarray]] = deque(maxlen=length)

    def add(self, count: float, logs: np.ndarray, variances: np.ndarray) -> None:
        """`variances` are those of the buffer's measurements; infinite where there was none."""
        self._entries.append((count, logs, variances))

    def at(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each node's value at a count of its own, by linear interpolation, and its variance.

        A random walk strays from such a line by about an eighth of its squared second difference.
        """
        if len(self._entries) < 3:
            return np.zeros(len(counts), complex), np.full(len(counts), np.inf)
        times, logs, variances = map(np.array, zip(*self._entries, strict=True))
        nodes, late = np.arange(len(counts)), np.searchsorted(times[1:-1], counts) + 1
        along = (counts - times[late - 1]) / (times[late] - times[late - 1])
        before, after = logs[late - 1, nodes], logs[late, nodes]
        slopes = np.diff(logs, axis=0) / np.diff(times)[:, None]
        bends = np.diff(slopes, axis=0) * (times[-1] - times[-2])
        strays = np.mean(bends.real**2 + bends.imag**2, axis=0) / 8
        noise = (variances[late - 1, nodes] + variances[late, nodes]) / 4
        return before + along * (after - before), noise + strays
