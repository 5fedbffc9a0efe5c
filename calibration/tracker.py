"""Follows one node's phase, timing, gain and echoes, and predicts them for a frame to come."""

import cmath
import math

import numpy as np

from calibration.kalman import DriftFilter
from oac_blocks.frame import modem, response
from oac_blocks.frame.measurement import Measurement
from oac_blocks.frame.plan import FramePlan
from oac_blocks.frame.precoder import Correction

_SHAPE_MEMORY = 400  # frames
_SETTLED = 12  # frames after which the closing code measures the same phase as the opening pilot


def _bank(whites: np.ndarray, ratios: list[float]) -> DriftFilter:
    return DriftFilter(np.repeat(whites, len(ratios)), np.outer(whites, ratios).ravel())


class Tracker:
    """Works from received samples alone. Its filters count time in seconds.

    Timing is the node's sample count less the receiver's. Phase is in cycles, against the node's
    own count, so that an error of timing does not become one of phase.
    """

    def __init__(self, plan: FramePlan, node: int, frequency: float, sample_rate: float) -> None:
        self._plan, self._node, self._rate = plan, node, sample_rate
        self._carrier = frequency / sample_rate
        # From a shared reference to an Allan deviation of 1e-7.
        self._phase = _bank(10 ** np.arange(-9, 3.1, 0.5), [0.01, 10, 300, 1e4])
        self._timing = _bank(10.0 ** np.arange(-8, 0), [0.01, 300])
        self._gain = _bank(10.0 ** np.arange(-8, 0), [0])
        self._shape = response.FLAT.astype(complex)
        self._shape_drift = np.zeros(response.TERMS, complex)
        self._shape_weight = 0.0
        #: Frames measured since the node was last found.
        self.frames = 0

    def start(self, count: float, node_count: float, frequency: float, gain: float) -> None:
        """Begin from a beacon: the two counts at its middle, its cycles to a sample, its gain."""
        # One crystal drives a radio's carrier and its sample clock.
        rate = frequency / (self._carrier + modem.CENTRE)
        self._timing.restart(count / self._rate, node_count - count, rate * self._rate, 0.3**2)
        self._phase.restart(node_count / self._rate, 0, frequency / (1 + rate) * self._rate, 5.0**2)
        self._gain.restart(count / self._rate, math.log(gain), 0, 0)
        self.frames = 0

    @property
    def frequency_error_hz(self) -> float:
        """The node's carrier less the receiver's."""
        rate = self._timing.slope / self._rate
        return self._phase.slope * (1 + rate) - modem.CENTRE * self._timing.slope

    @property
    def shape(self) -> np.ndarray:
        """The channel's Legendre terms, less those that may be only noise."""
        variance = 1 / max(self._shape_weight, 1e-9)
        return response.FLAT + response.significant(self._shape - response.FLAT, variance / 2)

    @property
    def gain(self) -> float:
        """The level that arrives for each unit of rms drive, once the channel is inverted."""
        inverse = np.maximum(np.abs(self.shape @ response.BASIS), 0.1) ** -2
        return math.exp(self._gain.predict(0)) / math.sqrt(np.mean(inverse))

    def correction(self, frame: int, level: float) -> Correction:
        """What makes frame number `frame` arrive at `level`."""
        start = frame * self._plan.samples
        position = start + self._timing.predict(start / self._rate)
        return Correction(
            position,
            self._timing.slope / self._rate,
            self._phase.predict(position / self._rate) % 1,
            self._phase.slope / self._rate,
            level / math.exp(self._gain.predict(0)),
            tuple(self.shape.astype(complex).view(float).tolist()),
        )

    def update(self, frame: int, level: float, sent: Correction, found: Measurement) -> None:
        """Learn from a frame in which the node's opening pilot was heard."""
        node = self._node
        # Undo the precoder, so that what is tracked does not depend on what was predicted.
        channel = found.terms[node] @ response.BASIS * level / (sent.weights() + 1e-20)
        (gain,), (delay,), (shape,) = response.split(channel[None])
        relative = found.variances[:, node] / np.abs(found.gains[:, node]) ** 2 / 2
        opening, closing = self._plan.pilot_times[:, node]
        start = frame * self._plan.samples
        seconds = (start + opening) / self._rate

        offset = sent.position - start + sent.rate * opening - delay
        self._timing.update(seconds, offset, relative[0] / response.RADIANS_PER_SAMPLE**2)
        self._gain.update(seconds, math.log(abs(gain)), relative[0])
        self._update_shape(shape, 2 * relative[0])
        self._update_phase(sent, opening, gain, relative[0])
        self._phase.update_slope(
            (sent.frequency + found.frequencies[node]) * self._rate,
            2 * found.frequency_variances[node] * self._rate**2,
            modem.FFT_SIZE / self._rate,
        )
        if self.frames >= _SETTLED and found.heard[1, node]:
            self._update_phase(sent, closing, found.gains[1, node], relative[1])
        self.frames += 1

    def _update_phase(self, sent: Correction, lag: float, gain: complex, variance: float) -> None:
        lag *= 1 + sent.rate
        seconds = (sent.position + lag) / self._rate
        cycles = sent.phase + sent.frequency * lag + cmath.phase(gain) / math.tau
        cycles += round(self._phase.predict(seconds) - cycles)
        self._phase.update(seconds, cycles, variance / math.tau**2)

    def _update_shape(self, shape: np.ndarray, variance: float) -> None:
        """A weighted mean whose memory shortens when the measurements keep falling to one side."""
        self._shape_weight = min(self._shape_weight, _SHAPE_MEMORY / variance) + 1 / variance
        surprise = shape - self._shape
        self._shape += surprise / (variance * self._shape_weight)
        self._shape_drift += 0.2 * (surprise / math.sqrt(variance) - self._shape_drift)
        if np.mean(np.abs(self._shape_drift) ** 2) > 0.5:
            self._shape_weight = max(self._shape_weight / 2, 1 / variance)
