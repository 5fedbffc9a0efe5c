"""A transmitter's unbroken stream: bursts at given sample counts, and zeros between them."""

import numpy as np

#: Bursts waiting at once. An honest receiver stays far below this.
_MAX_BURSTS = 1024


class BurstSchedule:
    """The bursts that a node has yet to send, each at its count in the node's stream."""

    def __init__(self) -> None:
        #: Samples taken so far.
        self.count = 0
        self._bursts: list[tuple[int, np.ndarray]] = []

    def place(self, first: int, samples: np.ndarray) -> bool:
        """Schedule a burst. One that is too late for any part of it is left out whole."""
        if first < self.count or len(self._bursts) >= _MAX_BURSTS:
            return False
        self._bursts.append((first, samples))
        return True

    def take(self, count: int) -> np.ndarray:
        """The next `count` samples. Where bursts overlap, the later one wins."""
        out = np.zeros(count, np.complex64)
        start, self.count = self.count, self.count + count
        for first, samples in self._bursts:
            low, high = max(first, start), min(first + len(samples), self.count)
            if low < high:
                out[low - start : high - start] = samples[low - first : high - first]
        self._bursts = [(at, burst) for at, burst in self._bursts if at + len(burst) > self.count]
        return out
