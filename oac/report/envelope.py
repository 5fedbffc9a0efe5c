"""Thins a series of any length to a fixed number of bins, and keeps each bin's extremes."""

import numpy as np

BINS = 256


class Envelope:
    """The least, greatest, total and count of the finite numbers in each bin, lane and column.

    Bins start at the first key, and double in width whenever a key falls past the last of them.
    """

    def __init__(self, columns: tuple[str, ...], lanes: int = 1) -> None:
        self._columns, self._lanes = columns, lanes
        self.first, self.width, self.used = 0, 1, 0
        shape = (BINS, lanes, len(columns))
        self._parts = [
            (np.full(shape, empty), join, empty)
            for join, empty in ((np.fmin, np.nan), (np.fmax, np.nan), (np.add, 0.0), (np.add, 0.0))
        ]

    def add(self, keys: np.ndarray, lanes: np.ndarray | int, *columns: np.ndarray) -> None:
        """`keys` are whole numbers; they and each column have the shape (n,)."""
        if not len(keys):
            return
        if not self.used:
            self.first = int(keys.min())
        offsets = np.maximum(keys - self.first, 0)
        while offsets.max() // self.width >= BINS:
            self._widen()
        bins = offsets // self.width
        self.used = max(self.used, int(bins.max()) + 1)
        cells = bins * self._lanes + lanes
        order = np.argsort(cells, kind="stable")
        starts = np.flatnonzero(np.diff(cells[order], prepend=-1))
        touched = cells[order[starts]]
        numbers = np.array(columns, float).take(order, axis=1)
        known = np.isfinite(numbers)
        numbers[~known] = np.nan
        news = (numbers, numbers, np.where(known, numbers, 0), known.astype(float))
        for (kept, join, _), new in zip(self._parts, news, strict=True):
            flat = kept.reshape(-1, len(columns))
            flat[touched] = join(flat[touched], join.reduceat(new, starts, axis=1).T)

    @property
    def edges(self) -> np.ndarray:
        """The first key of each bin in use, and the one after the last bin."""
        return self.first + float(self.width) * np.arange(self.used + 1)

    def low(self, column: str) -> np.ndarray:
        """(bins, lanes), like the others."""
        return self._part(0, column)

    def high(self, column: str) -> np.ndarray:
        return self._part(1, column)

    def total(self, column: str) -> np.ndarray:
        return self._part(2, column)

    def count(self, column: str) -> np.ndarray:
        return self._part(3, column)

    def mean(self, column: str) -> np.ndarray:
        count = self.count(column)
        return self.total(column) / np.where(count > 0, count, np.nan)

    def overall(self, column: str) -> np.ndarray:
        """Each lane's mean over all the bins."""
        count = self.count(column).sum(axis=0)
        return self.total(column).sum(axis=0) / np.where(count > 0, count, np.nan)

    def _part(self, part: int, column: str) -> np.ndarray:
        return self._parts[part][0][: self.used, :, self._columns.index(column)]

    def _widen(self) -> None:
        for kept, join, empty in self._parts:
            kept[: BINS // 2] = join(kept[::2], kept[1::2])
            kept[BINS // 2 :] = empty
        self.width, self.used = 2 * self.width, (self.used + 1) // 2
