"""Follows every node's phase, timing, gain and echoes, and predicts them for a frame to come."""

import math
from dataclasses import dataclass

import numpy as np

from calibration.kalman import DriftFilters
from oac_blocks.frame import modem, response
from oac_blocks.frame.measurement import Measurement
from oac_blocks.frame.plan import FramePlan
from oac_blocks.frame.precoder import Correction, precoder_weights

_SHAPE_MEMORY = 400  # frames
_SETTLED = 12  # frames after which the closing code measures the same phase as the opening pilot


@dataclass(frozen=True)
class Prediction:
    """The fields of `Correction` for one frame, with an item for each node."""

    frame: int
    target_amplitude: float
    position: np.ndarray
    rate: np.ndarray
    phase: np.ndarray
    frequency: np.ndarray
    amplitude: np.ndarray
    shape: np.ndarray

    def correction(self, node: int) -> Correction:
        fields = self.position, self.rate, self.phase, self.frequency, self.amplitude
        position, rate, phase, frequency, amplitude = (float(field[node]) for field in fields)
        shape = tuple(self.shape[node].view(float).tolist())
        return Correction(position, rate, phase, frequency, amplitude, shape)


class Tracker:
    """Works from received samples alone. Its filters count time in seconds.

    Timing is a node's sample count less the receiver's. Phase is in cycles, against the node's
    own count, so that an error of timing does not become one of phase.

    Attributes:
        shapes: each channel's Legendre terms, less those that may be only noise.
    """

    def __init__(self, plan: FramePlan, sample_rate: float) -> None:
        def bank(whites: np.ndarray, ratios: list[float]) -> DriftFilters:
            walks = np.outer(whites, ratios).ravel()
            return DriftFilters(plan.nodes, np.repeat(whites, len(ratios)), walks)

        self._plan, self._rate = plan, sample_rate
        # From a shared reference to an Allan deviation of 1e-7.
        self._phase = bank(10 ** np.arange(-9, 3.1, 0.5), [0.01, 10, 300, 1e4])
        self._timing = bank(10.0 ** np.arange(-8, 0), [0.01, 300])
        self._log_gain = bank(10.0 ** np.arange(-8, 0), [0])
        self.shapes = np.tile(response.FLAT.astype(complex), (plan.nodes, 1))
        self._mean_shapes, self._shape_drifts = self.shapes.copy(), 0 * self.shapes
        self._shape_weights = np.full((plan.nodes, 1), 1e-9)
        self._frames = np.zeros(plan.nodes, int)

    def start(
        self, node: int, count: float, node_count: float, frequency: float, rate: float, gain: float
    ) -> None:
        """Begin from a beacon: the two counts at its middle, its CFO, clock rate and gain."""
        seconds = count / self._rate
        self._timing.restart(node, seconds, node_count - count, rate * self._rate, 0.3**2)
        hertz = frequency / (1 + rate) * self._rate
        self._phase.restart(node, node_count / self._rate, 0, hertz, 5.0**2)
        self._log_gain.restart(node, seconds, math.log(gain), 0, 0)
        self._frames[node] = 0

    @property
    def frequency_errors_hz(self) -> np.ndarray:
        """Each node's carrier less the receiver's."""
        drift = self._timing.slopes
        return self._phase.slopes * (1 + drift / self._rate) - modem.CENTRE * drift

    @property
    def gains(self) -> np.ndarray:
        """The level that arrives for each unit of rms drive, once the channel is inverted."""
        inverse = np.maximum(np.abs(self.shapes @ response.BASIS), 0.1) ** -2
        return np.exp(self._log_gain.predict(0)) / np.sqrt(inverse.mean(axis=1))

    def predict(self, frame: int, target_amplitude: float) -> Prediction:
        """What makes every node's frame number `frame` arrive at `target_amplitude`."""
        start = frame * self._plan.samples
        position = start + self._timing.predict(start / self._rate)
        return Prediction(
            frame,
            target_amplitude,
            position,
            self._timing.slopes / self._rate,
            self._phase.predict(position / self._rate) % 1,
            self._phase.slopes / self._rate,
            target_amplitude * np.exp(-self._log_gain.predict(0)),
            self.shapes,
        )

    def update(self, sent: Prediction, found: Measurement, nodes: np.ndarray) -> None:
        """Learn from a frame about the `nodes` in the mask, whose opening pilots were heard."""
        # Undo the precoder, so that what is tracked does not depend on what was predicted.
        weights = precoder_weights(sent.amplitude, sent.shape) + 1e-20
        gains, delays, shapes = response.split(
            found.terms @ response.BASIS * sent.target_amplitude / weights
        )
        variances = found.variances / (np.abs(found.gains).astype(float) ** 2 + 1e-9) / 2
        opening, closing = self._plan.pilot_times
        start = sent.frame * self._plan.samples
        seconds = (start + opening) / self._rate

        offsets = sent.position - start + sent.rate * opening - delays
        self._timing.update(nodes, seconds, offsets, variances[0] / response.RADIANS_PER_SAMPLE**2)
        self._log_gain.update(nodes, seconds, np.log(np.abs(gains) + 1e-20), variances[0])
        self._update_shapes(nodes[:, None], shapes, 2 * variances[0, :, None])
        slopes = (
            (sent.frequency + found.frequencies) * self._rate,
            2 * self._rate**2 * found.frequency_variances,
            modem.FFT_SIZE / self._rate,
        )
        self._phase.update(nodes, *self._unwrapped(sent, opening, gains, variances[0]), slopes)
        settled = nodes & found.heard[1] & (self._frames >= _SETTLED)
        self._phase.update(settled, *self._unwrapped(sent, closing, found.gains[1], variances[1]))
        self._frames += nodes

    def _unwrapped(
        self, sent: Prediction, lags: np.ndarray, gains: np.ndarray, variances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Times, the channels' phases on the turn nearest the prediction, and their variances."""
        lags = lags * (1 + sent.rate)
        seconds = (sent.position + lags) / self._rate
        cycles = sent.phase + sent.frequency * lags + np.angle(gains) / math.tau
        cycles += np.rint(self._phase.predict(seconds) - cycles)
        return seconds, cycles, variances / math.tau**2

    def _update_shapes(self, nodes: np.ndarray, shapes: np.ndarray, variances: np.ndarray) -> None:
        """A weighted mean whose memory shortens when the measurements keep falling to one side."""
        weights = np.minimum(self._shape_weights, _SHAPE_MEMORY / variances) + 1 / variances
        surprises = np.where(nodes, shapes - self._mean_shapes, 0)
        self._mean_shapes += surprises / (variances * weights)
        self._shape_drifts += 0.2 * (surprises / np.sqrt(variances) - self._shape_drifts)
        drifting = (np.abs(self._shape_drifts) ** 2).sum(axis=1, keepdims=True) > response.TERMS / 2
        weights = np.maximum(weights / (1 + drifting), 1 / variances)
        np.copyto(self._shape_weights, weights, where=nodes)
        departures = self._mean_shapes - response.FLAT
        self.shapes = response.FLAT + response.significant(departures, 0.5 / self._shape_weights)
