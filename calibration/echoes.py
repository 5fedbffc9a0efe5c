"""Tracks the shape that echoes give each node's channel across the band."""

import numpy as np

from oac_blocks.frame import response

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
        self._weights = np.full((nodes, 1), 1e-9)

    def update(self, measured: np.ndarray, shapes: np.ndarray, variances: np.ndarray) -> None:
        """Take the shapes of the `measured` nodes, whose terms have `variances` (nodes,)."""
        measured, variances = measured[:, None], variances[:, None]
        weights = np.minimum(self._weights, _MEMORY_FRAMES / variances) + 1 / variances
        surprises = np.where(measured, shapes - self._means, 0)
        self._means += surprises / (variances * weights)
        self._drifts += _DRIFT_SHARE * (surprises / np.sqrt(variances) - self._drifts)
        # Noise alone gives each term's drift a power of 1/9.
        drifting = (np.abs(self._drifts) ** 2).sum(axis=1, keepdims=True) > response.TERMS / 2
        weights = np.maximum(weights / (1 + drifting), 1 / variances)
        np.copyto(self._weights, weights, where=measured)
        departures = self._means - response.FLAT
        self.shapes = response.FLAT + response.significant(departures, 0.5 / self._weights)
        self.inverse_rms = response.inverse(self.shapes)[1]
