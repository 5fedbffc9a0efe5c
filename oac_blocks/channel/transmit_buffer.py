"""The samples that one node has handed to the air."""

import numpy as np

# Longer than a beacon or any pilot, shorter than the data of a full frame.
_DATA_RUN = 9000


class TransmitBuffer:
    """A queue addressed by the node's own sample count. It is zeros before the node's start."""

    def __init__(self, first: int) -> None:
        self._first = first
        self._samples = np.zeros(-first, np.complex64)
        self._silent_at = -1
        #: Where the first long burst began, which is how the air knows a data frame.
        self.data_start: int | None = None

    @property
    def end(self) -> int:
        return self._first + len(self._samples)

    def watch(self, samples: np.ndarray) -> None:
        """Look for the first data frame in samples that are about to be appended."""
        if self.data_start is None:
            edges = np.r_[self._silent_at, self.end + np.flatnonzero(samples == 0)]
            long = np.diff(edges, append=self.end + len(samples)) > _DATA_RUN
            self._silent_at = int(edges[-1])
            if long.any():
                self.data_start = int(edges[np.argmax(long)])

    def append(self, samples: np.ndarray) -> None:
        self._samples = np.concatenate([self._samples, samples])

    def insert_silence(self, at: int, count: int) -> None:
        before, after = np.split(self._samples, [min(at - self._first, len(self._samples))])
        self._samples = np.concatenate([before, np.zeros(count, np.complex64), after])

    def window(self, start: int, count: int) -> np.ndarray:
        """Samples from `start`. Earlier ones are forgotten."""
        self._samples = self._samples[start - self._first :]
        self._first = start
        return self._samples[:count]
