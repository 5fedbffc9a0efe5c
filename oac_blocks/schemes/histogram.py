"""Finds how many nodes sent each waveform, and reads statistics off those counts."""

import numpy as np

_BLOCK = 2**18


class HistogramDecoder:
    """The decoder that estimates how many nodes sent each waveform.

    Whole counts, none negative and with a known total, whose waveforms best fit the samples.

    Least squares is rounded to a histogram. Then one node at a time moves to another level for as
    long as the fit improves.
    """

    def __init__(self, waveforms: np.ndarray) -> None:
        self._waveforms = waveforms.astype(np.float64)
        self._gram = self._waveforms @ self._waveforms.T
        self._inverse = np.linalg.inv(self._gram)
        energies = np.diag(self._gram)
        self._move_cost = energies[:, None] + energies - 2 * self._gram
        self._cheapest_move = self._move_cost[~np.eye(len(energies), dtype=bool)].min()

    def counts(self, samples: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """Samples (n, N) and the number of nodes in each row (n,) to counts (n, levels)."""
        matched = samples @ self._waveforms.T
        free = matched @ self._inverse
        pull = self._inverse.sum(axis=0) / self._inverse.sum()
        counts = _round(free + (totals - free.sum(axis=1))[:, None] * pull, totals)
        residual = matched - counts @ self._gram
        rows = np.flatnonzero(2 * np.ptp(residual, axis=1) > self._cheapest_move)
        step = max(1, _BLOCK // self._gram.size)
        for start in range(0, len(rows), step):
            self._improve(counts, residual, rows[start : start + step])
        return counts

    def _improve(self, counts: np.ndarray, residual: np.ndarray, rows: np.ndarray) -> None:
        while len(rows):
            own = residual[rows]
            leaving = np.where(counts[rows] > 0, own, np.inf)
            gains = 2 * (own[:, None, :] - leaving[:, :, None]) - self._move_cost
            gains = gains.reshape(len(rows), -1)
            better = gains.max(axis=1) > 1e-6 * self._cheapest_move
            rows = rows[better]
            old, new = np.divmod(gains.argmax(axis=1)[better], len(self._gram))
            counts[rows, old] -= 1
            counts[rows, new] += 1
            residual[rows] += self._gram[old] - self._gram[new]


def _round(real: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """The nearest histogram: project on the simplex, then round up the largest remainders."""
    ranked = -np.sort(-real, axis=1)
    excess = (np.cumsum(ranked, axis=1) - totals[:, None]) / np.arange(1, real.shape[1] + 1)
    real = np.maximum(real - excess.max(axis=1, keepdims=True), 0)
    counts = np.floor(real)
    ranks = np.argsort(np.argsort(counts - real, axis=1), axis=1)
    return counts + (ranks < (totals - counts.sum(axis=1))[:, None])


def statistic_of_counts(name: str, counts: np.ndarray) -> np.ndarray:
    """The statistic (n,) of histograms (n, levels), as `statistic_of` gives it of the levels."""
    levels = np.arange(counts.shape[1])
    if name == "sum":
        return counts @ levels
    if name == "product":
        return np.prod(levels.astype(float) ** counts, axis=1)
    below = np.cumsum(counts, axis=1)
    total = below[:, -1:]
    ranks = {"min": [0], "max": [total - 1], "median": [(total - 1) // 2, total // 2]}[name]
    return np.mean([(below > rank).argmax(axis=1) for rank in ranks], axis=0)
