"""The samples that one node has handed to the air."""

import numpy as np

from oac_blocks.channel.steps import WINDOW


class TransmitBuffer:
    """A queue addressed by the node's own sample count. It is zeros from `first` to count 0.

    Attributes:
        end: the count of the next sample to be added.
    """

    def __init__(self, first: int) -> None:
        self._store = np.zeros(-first, np.complex64)
        self._base = self._oldest = first  # the counts of the store's start, and of its first use
        self.end = 0

    def extend(self, count: int) -> np.ndarray:
        """Add `count` samples, and give them to be filled in."""
        if self.end + count - self._base > len(self._store):
            kept = self._store[self._oldest - self._base : self.end - self._base]
            # Twice the need, so that a sample is moved once on average.
            if len(self._store) < (room := 2 * (len(kept) + count)):
                self._store = np.empty(room + 4 * WINDOW, np.complex64)
            self._store[: len(kept)], self._base = kept, self._oldest
        self.end += count
        return self._store[self.end - count - self._base : self.end - self._base]

    def insert(self, at: int, count: int, value: complex) -> None:
        """Put `count` samples of `value` before sample `at`, which delays the rest."""
        self.extend(count)
        moved = self._store[at - self._base : self.end - self._base]
        moved[count:] = moved[:-count]
        moved[:count] = value

    def window(self, start: int, count: int) -> np.ndarray:
        """`count` samples from `start`, filled up to a window. Earlier ones are forgotten."""
        self._oldest = start
        samples = self._store[start - self._base : start - self._base + count]
        return samples if len(samples) == WINDOW else np.pad(samples, (0, WINDOW - len(samples)))
