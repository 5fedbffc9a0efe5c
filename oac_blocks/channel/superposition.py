"""Turns, filters, delays and adds the nodes' samples, by overlap-save.

The receiver hears y(n) = sum_k c_k(n) (h_k * x_k)(n + tau_k + d_k t), where c_k is a node's carrier
and moving gain, h_k its echoes, and d_k the samples that it gains as t goes from -1/2 to 1/2 in a
step. The carrier is applied first, and h_k is shifted in frequency to match. All the nodes' spectra
can then be added, so a node costs one FFT. The drift is a Taylor series in d_k t.
"""

from collections.abc import Mapping

import numpy as np
from scipy import fft

from oac_blocks.channel.oscillators import Course
from oac_blocks.channel.paths import Paths
from oac_blocks.channel.steps import KNOT, MARGIN, STEP, WINDOW
from oac_blocks.compiled import kernel
from oac_blocks.kernel_maths import turn

#: From this drift in a step, in samples, the series needs its second order to stay under -54 dB.
_SECOND_ORDER_DRIFT = 0.06
#: A response is computed anew when its carrier has moved this far, in cycles per sample.
_STALE_OFFSET = 2e-5
#: SciPy transforms this many rows at once, in little more than the time of two single ones.
_LANES = 4


class PathSum:
    """The sum of the nodes over their fixed paths."""

    def __init__(self, paths: Paths, offsets: np.ndarray) -> None:
        nodes = len(offsets)
        self._paths = paths
        self._offsets = np.full(nodes, np.inf)
        self._responses = np.zeros((nodes, WINDOW), np.complex64)
        self._frequencies = np.zeros((nodes, WINDOW), np.float32)
        self._rows = np.zeros((nodes + (nodes % _LANES == _LANES - 1), WINDOW), np.complex64)
        self.follow(offsets)

    def follow(self, offsets: np.ndarray) -> None:
        """Take note of the nodes' carrier offsets, in cycles per sample."""
        for node in np.flatnonzero(np.abs(offsets - self._offsets) > _STALE_OFFSET):
            offset = self._offsets[node] = offsets[node]
            sent = self._frequencies[node] = (fft.fftfreq(WINDOW) - offset + 0.5) % 1 - 0.5
            self._responses[node] = self._paths.response(node, sent, offset)

    def __call__(
        self, windows: Mapping[int, np.ndarray], course: Course, gains: np.ndarray
    ) -> np.ndarray:
        """A step's samples, from the `windows` of those who send and `gains` (nodes, knots)."""
        rows = self._rows
        for node in range(len(rows)):
            if node in windows:
                _mix(windows[node], course.cycles[node], gains[node], rows[node])
            else:
                rows[node] = 0
        if self._paths.is_flat:
            return (self._responses[:, :1] * rows[: len(gains), MARGIN:-MARGIN]).sum(axis=0)
        spectra = fft.fft(rows, overwrite_x=True)
        terms = _filter(spectra, self._responses, self._frequencies, course.delays, course.drifts)
        return _sum_series(fft.ifft(terms, overwrite_x=True))


@kernel
def _mix(window: np.ndarray, cycles: np.ndarray, gains: np.ndarray, out: np.ndarray) -> None:
    """`window` times a carrier and a gain, each linear between its knots."""
    for knot in range(WINDOW // KNOT):
        phase = np.float32(cycles[knot] - np.floor(cycles[knot]))
        frequency = np.float32((cycles[knot + 1] - cycles[knot]) / KNOT)
        gain, slope = gains[knot], (gains[knot + 1] - gains[knot]) * np.float32(1 / KNOT)
        source, target = window[knot * KNOT :], out[knot * KNOT :]
        for index in range(KNOT):
            along = np.float32(np.int32(index))
            target[index] = source[index] * (gain + slope * along) * turn(phase + frequency * along)


@kernel
def _filter(
    spectra: np.ndarray,
    responses: np.ndarray,
    frequencies: np.ndarray,
    delays: np.ndarray,
    drifts: np.ndarray,
) -> np.ndarray:
    """Row m is the spectrum of the sum over the nodes of (2 pi f d)^m H X exp(j 2 pi f tau)."""
    largest = 0.0
    for drift in drifts:
        largest = max(largest, abs(drift))
    orders = 1 + (largest > 0) + (largest > _SECOND_ORDER_DRIFT)
    terms, own = np.zeros((orders, WINDOW), np.complex64), np.empty(WINDOW, np.complex64)
    for node in range(len(delays)):
        spectrum, response, frequency = spectra[node], responses[node], frequencies[node]
        delay, stretch = np.float32(delays[node]), np.float32(2 * np.pi * drifts[node])
        for index in range(WINDOW):
            own[index] = spectrum[index] * response[index] * turn(frequency[index] * delay)
        for order in range(orders):
            term = terms[order]
            for index in range(WINDOW):
                term[index] += own[index]
                own[index] *= stretch * frequency[index]
    return terms


@kernel
def _sum_series(terms: np.ndarray) -> np.ndarray:
    """The sum of terms[m] (j t)^m / m! over a step, by Horner's rule."""
    samples = np.zeros(STEP, np.complex64)
    for order in range(len(terms) - 1, -1, -1):
        term, scale = terms[order, MARGIN:], np.complex64(1j / (STEP * (order + 1)))
        for index in range(STEP):
            along = np.float32(np.int32(index - STEP // 2))
            samples[index] = term[index] + samples[index] * scale * along
    return samples
