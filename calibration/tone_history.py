"""The tones' channels over the last frame or so, for comparing with the opening pilots."""

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.kernel_maths import power


class ToneHistory:
    """Each node's ln(gain) + j phase at its tone, as the filters had it after each buffer."""

    def __init__(self, nodes: int, length: int) -> None:
        # Rings, in which entry n is at n modulo the length.
        self._counts, self._variances = np.zeros(length), np.zeros((length, nodes))
        self._logs, self._added = np.zeros((length, nodes), complex), 0

    def add(
        self, count: float, log_gains: np.ndarray, phases: np.ndarray, variances: np.ndarray
    ) -> None:
        """`variances` are those of the buffer's measurements; infinite where there was none."""
        entry = self._added % len(self._counts)
        self._counts[entry], self._variances[entry] = count, variances
        self._logs.real[entry], self._logs.imag[entry] = log_gains, phases
        self._added += 1

    def at(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each node's value at a count of its own, by linear interpolation, and its variance.

        A random walk strays from such a line by about an eighth of its squared second difference.
        """
        return _interpolate(self._counts, self._logs, self._variances, self._added, counts)


@kernel
def _interpolate(
    times: np.ndarray, logs: np.ndarray, variances: np.ndarray, added: int, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    length, oldest = len(times), max(added - len(times), 0)
    values, doubts = np.zeros(len(counts), np.complex128), np.empty(len(counts))
    last_gap = times[(added - 1) % length] - times[(added - 2) % length]
    for node in range(len(counts)):
        doubts[node], bends, slope = np.inf, 0.0, 0j
        if added - oldest < 3:
            continue
        for entry in range(oldest + 1, added):
            early, late = (entry - 1) % length, entry % length
            rise, gap = logs[late, node] - logs[early, node], times[late] - times[early]
            earlier_slope, slope = slope, rise * (1 / gap)
            if entry > oldest + 1:
                bends += power(slope - earlier_slope) * last_gap**2
            if entry == oldest + 1 or times[early] < counts[node]:
                values[node] = logs[early, node] + slope * (counts[node] - times[early])
                doubts[node] = (variances[early, node] + variances[late, node]) / 4
        doubts[node] += bends / (added - oldest - 2) / 8
    return values, doubts
