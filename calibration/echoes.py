"""Tracks the shape that echoes give each node's channel across the band."""

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.frame import response
from oac_blocks.kernel_maths import power, rms

#: The most frames that are averaged.
_MEMORY_FRAMES = 400
#: How much of each surprise goes into the running mean that shows a drift.
_DRIFT_SHARE = 0.2


class EchoShapes:
    """The estimator of each node's frequency response, which its echoes shape.

    It is a weighted mean of measured shapes, whose memory halves while they fall to one side.

    Attributes:
        shapes: (nodes, TERMS), each channel's Legendre terms, less those that may be only noise.
        inverse_rms: (nodes,), the rms across the band of each shape's inverse.
    """

    def __init__(self, nodes: int) -> None:
        self.shapes = np.tile(response.FLAT.astype(complex), (nodes, 1))
        self.inverse_rms = np.ones(nodes)
        self._means, self._drifts = self.shapes.copy(), 0 * self.shapes
        self._weights = np.full(nodes, 1e-9)

    def update(self, measured: np.ndarray, shapes: np.ndarray, variances: np.ndarray) -> None:
        """Take the shapes of the `measured` nodes, whose terms have `variances` (nodes,)."""
        state = self._means, self._drifts, self._weights
        self.shapes, self.inverse_rms = _update(*state, measured, shapes, variances)


@kernel
def _update(
    means: np.ndarray,
    drifts: np.ndarray,
    weights: np.ndarray,
    measured: np.ndarray,
    shapes: np.ndarray,
    variances: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    estimates, inverse_rms = np.empty(means.shape, np.complex128), np.empty(len(means))
    for node in range(len(means)):
        precision, drift_power = 1 / variances[node], 0.0
        weight = min(weights[node], _MEMORY_FRAMES * precision) + precision
        for term in range(response.TERMS):
            drifts[node, term] *= 1 - _DRIFT_SHARE
            if measured[node]:
                surprise = shapes[node, term] - means[node, term]
                means[node, term] += surprise * (precision / weight)
                drifts[node, term] += surprise * (_DRIFT_SHARE * np.sqrt(precision))
            drift_power += power(drifts[node, term])
        if measured[node]:  # noise alone gives each term's drift a power of 1/9
            is_drifting = drift_power > response.TERMS / 2
            weights[node] = max(weight / 2 if is_drifting else weight, precision)
        for term in range(response.TERMS):
            flat = response.FLAT[term]
            departure = response.significant(means[node, term] - flat, 0.5 / weights[node])
            estimates[node, term] = flat + departure
        inverse_rms[node] = rms(response.inverse(estimates[node])) + 1e-30
    return estimates, inverse_rms
