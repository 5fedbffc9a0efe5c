"""Channel state information (CSI) at the receiver: every node's channel, tracked and predicted.

At time t and at f cycles to a sample from the band's centre, a node's channel is

    H(f, t) = exp(g(t) + j p(t)) S(f) exp(-2 pi j f d(t)).

The log gain g and the phase p move fast. They are measured in every radio buffer, on the node's
pilot tone. The delay d, the shape S of the echoes, and the ratio of the band's gain to the tone's
move slowly. They are measured once a frame, on the opening pilot. Each has a bank of Kalman filters
(`calibration.motion`). What the node applied is divided out of each measurement first, so that no
filter sees its own predictions.
"""

import math
from dataclasses import dataclass

import numpy as np

from calibration.echoes import EchoShapes
from calibration.motion import FilterModel, MotionFilters, moving
from calibration.pilot_errors import relative_variances, slow_measurements, unprecoded
from calibration.tone_average import average_tones
from calibration.tone_history import ToneHistory
from oac_blocks.compiled import kernel
from oac_blocks.frame import modem, tones
from oac_blocks.frame.impulses import struck_variances
from oac_blocks.frame.measurement import Measurement
from oac_blocks.frame.modem import DRIVE
from oac_blocks.frame.plan import FramePlan
from oac_blocks.frame.precoder import Correction
from oac_blocks.frame.steering import KNOTS
from oac_blocks.frame.tone_gains import ToneGains
from oac_blocks.kernel_maths import unit

# Motion, from a slow drift to a run past the antenna; speeds in radians or nepers a second.
_DOPPLERS_HZ = (0.5, 1, 2, 3, 5, 10)
_SPEEDS = 10 ** np.arange(-1, 1.3, 1 / 3)
# Phase, in rad^2/s, from a shared reference to an Allan deviation of 1e-7. A pair of crystals of
# 1e-10 at 915 MHz has 0.03, and a ratio of 300 between the two noises; measured Plutos have 1e4.
_PHASE_MODELS = [
    *(
        FilterModel(q, q * ratio)
        for q in 10 ** np.arange(-7, 4.6, 0.5)
        for ratio in (0.01, 300, 1e4)
    ),
    *moving([FilterModel(q, 300 * q) for q in (3e-4, 3e-3, 0.03)], _DOPPLERS_HZ, _SPEEDS),
]
_GAIN_MODELS = [
    *map(FilterModel, 10.0 ** np.arange(-8, 0)),
    *moving([FilterModel(1e-4)], _DOPPLERS_HZ, _SPEEDS),
]
# Timing in samples, and the ratio of band to tone: from still to a change of about 0.3 in a second.
_SLOW_MODELS = [
    FilterModel(q, q * ratio) for q in 10.0 ** np.arange(-8, 0) for ratio in (0.01, 300)
]

# How well a beacon gives the CFO in hertz, the clock's rate in samples a second, and so the rate in
# radians a second at which the tone turns against the band.
_CFO_DEVIATION, _RATE_DEVIATION, _RATIO_DEVIATION = 5.0, 0.3, 0.05
_SHORTEST_BUFFER_SECONDS = 0.0025


@dataclass(frozen=True)
class Prediction:
    """The slow corrections for one frame, with an item for each node, as in `Correction`.

    Attributes:
        tone_turn: the phasor that this frame's timing puts on each node's tone.
    """

    frame: int
    target_amplitude: float
    position: np.ndarray
    rate: np.ndarray
    frequency: np.ndarray
    amplitude: np.ndarray
    shape: np.ndarray
    tone_turn: np.ndarray

    def correction(self, node: int) -> Correction:
        position, rate = self.position.item(node), self.rate.item(node)
        frequency, amplitude = self.frequency.item(node), self.amplitude.item(node)
        shape = tuple(self.shape[node].view(float).tolist())
        return Correction(position, rate, 0.0, frequency, amplitude, shape)


class Tracker:
    """The estimator and predictor of all the nodes' channels. It sees received samples alone.

    Times are counts of the receiver's samples. A node's timing is its own count less that.

    Attributes:
        count: the time of the latest measurement of the tones, at which a forecast starts.
    """

    def __init__(self, plan: FramePlan, sample_rate: float) -> None:
        nodes, self._plan, self._rate = plan.nodes, plan, float(sample_rate)
        self._phase = MotionFilters(nodes, _PHASE_MODELS, math.tau)
        self._log_gain = MotionFilters(nodes, _GAIN_MODELS)
        # Timing, then the phase and the log gain of the band against the tone.
        self._slow = MotionFilters(3 * nodes, _SLOW_MODELS, np.repeat([0, math.tau, 0], nodes))
        self._echoes = EchoShapes(nodes)
        self._history = ToneHistory(
            nodes, math.ceil(plan.samples / sample_rate / _SHORTEST_BUFFER_SECONDS) + 4
        )
        # Each beacon's timing at count 0, and its growth. Tones are measured against that line.
        self._first_timing = np.zeros((2, nodes))
        self.count = 0.0

    def start(
        self, node: int, count: float, node_count: float, frequency: float, rate: float, gain: float
    ) -> None:
        """Begin from a beacon: the two counts at its middle, its CFO, clock rate and gain."""
        seconds, nodes = count / self._rate, self._plan.nodes
        self._phase.restart(
            node, seconds, 0, math.tau * frequency * self._rate, math.tau * _CFO_DEVIATION
        )
        self._log_gain.restart(node, seconds, math.log(gain), 0, 0)
        self._slow.restart(node, seconds, node_count - count, rate * self._rate, _RATE_DEVIATION)
        self._slow.restart(nodes + node, seconds, 0, 0, _RATIO_DEVIATION)
        self._slow.restart(2 * nodes + node, seconds, 0, 0, 0)
        self._first_timing[:, node] = node_count - count - rate * count, rate

    @property
    def shapes(self) -> np.ndarray:
        """(nodes, TERMS): each channel's Legendre terms."""
        return self._echoes.shapes

    @property
    def frequency_errors_hz(self) -> np.ndarray:
        """Each node's carrier less the receiver's."""
        drift, ratio, _ = self._slow.slopes.reshape(3, -1)
        return (self._phase.slopes + ratio) / math.tau - modem.CENTRE * drift

    @property
    def gains(self) -> np.ndarray:
        """The amplitude that now arrives for each unit of rms drive, with the echoes inverted."""
        return np.exp(self.forecast(1)[:, 1, 0])

    def forecast(self, spacing: float) -> np.ndarray:
        """(nodes, 2, KNOTS): the phases and log gains of a `Forecast` that starts at `count`."""
        step = spacing / self._rate
        at_tones = self._phase.predict(step, KNOTS), self._log_gain.predict(step, KNOTS)
        slow = self._slow.line(self.count / self._rate)
        return _in_band(*at_tones, slow, self._echoes.inverse_rms)

    def predict(self, frame: int, target_amplitude: float) -> Prediction:
        """What makes every node's frame number `frame` arrive on time, and free of echoes."""
        start, half = frame * self._plan.samples, self._plan.samples / 2
        slow = self._slow.line(start / self._rate), self._slow.slopes, self._first_timing
        position, rate, frequency, tone_turn = _timing_at(
            start, half, *slow, self._phase.slopes, self._rate
        )
        amplitude = DRIVE / self._echoes.inverse_rms
        return Prediction(
            frame, target_amplitude, position, rate, frequency, amplitude, self.shapes, tone_turn
        )

    def follow_tones(self, count: float, received: np.ndarray, sent: np.ndarray) -> None:
        """Learn from blocks whose middle is at `count`. The rest is as for `average_tones`."""
        block_seconds = modem.BLOCK_SAMPLES / self._rate
        log_gains, phases, variances = average_tones(
            received, sent, self._phase.slopes, block_seconds
        )
        self.count, span = count, len(sent) * block_seconds
        self._phase.update(count / self._rate, phases, variances, span)
        self._log_gain.update(count / self._rate, log_gains, variances, span)
        self._history.add(count, self._log_gain.values, self._phase.values, variances)

    def follow_pilots(
        self,
        sent: Prediction,
        factors: np.ndarray,
        found: Measurement,
        found_tones: ToneGains,
        nodes: np.ndarray,
    ) -> None:
        """Learn from a frame about the `nodes` in the mask, whose opening pilots were heard.

        `factors` (blocks, nodes) are the fast corrections that they applied.
        """
        plan, start = self._plan, sent.frame * self._plan.samples
        gains, delays, shapes = unprecoded(found.terms, sent.amplitude, sent.shape)
        relative = relative_variances(found.gains[0], struck_variances(plan, found, found_tones)[0])
        self._echoes.update(nodes, shapes, relative)
        values, variances = slow_measurements(
            nodes,
            sent.position - start - delays,
            gains,
            relative,
            factors[plan.opening],
            float(sent.target_amplitude),
            *self._history.at(start + plan.pilot_times[0]),
        )
        self._slow.update(start / self._rate, values, variances)


@kernel
def _in_band(
    phases: np.ndarray, log_gains: np.ndarray, slow: np.ndarray, inverse_rms: np.ndarray
) -> np.ndarray:
    """Forecasts (nodes, KNOTS) at the tones, moved to the data band with its echoes inverted."""
    nodes = len(phases)
    knots = np.empty((nodes, 2, KNOTS))
    for node in range(nodes):
        log_ratio = slow[2 * nodes + node] - np.log(inverse_rms[node])
        for knot in range(KNOTS):
            knots[node, 0, knot] = phases[node, knot] + slow[nodes + node]
            knots[node, 1, knot] = log_gains[node, knot] + log_ratio
    return knots


@kernel
def _timing_at(
    start: int,
    half_frame: float,
    timings: np.ndarray,
    timing_slopes: np.ndarray,
    first_timing: np.ndarray,
    phase_slopes: np.ndarray,
    sample_rate: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A `Prediction`'s position, rate, frequency and tone turn, for a frame at count `start`."""
    nodes = len(phase_slopes)
    position, rate, frequency = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    tone_turn = np.empty(nodes, np.complex128)
    for node in range(nodes):
        position[node], rate[node] = start + timings[node], timing_slopes[node] / sample_rate
        frequency[node] = phase_slopes[node] / (2 * np.pi * sample_rate) / (1 + rate[node])
        on_line = first_timing[0, node] + first_timing[1, node] * (start + half_frame)
        moved = timings[node] + rate[node] * half_frame - on_line
        tone_turn[node] = unit(-2 * np.pi * tones.OFFSETS[node] * moved)
    return position, rate, frequency, tone_turn
