"""Frequency errors and Allan deviations, from the nodes' phases against the receiver's."""

import numpy as np

from calibration.sounding import Sounding
from oac_blocks.frame import modem

#: The averaging time, in seconds, at which one figure of stability is quoted.
QUOTED_TAU = 0.1
_FEWEST_AVERAGES = 8
_JUMP_MEDIANS = 12  # eight standard deviations


class PhaseHistory:
    """The record of each node's phase, from which its oscillator's stability is found.

    One unwrapped phase a frame for each node. It breaks wherever a frame is missing.
    """

    def __init__(self, frame_samples: int, frequency: float, sample_rate: float) -> None:
        self._frame_seconds, self._sample_rate = frame_samples / sample_rate, sample_rate
        self._carrier_hz = frequency + modem.CENTRE * sample_rate
        self._last: Sounding | None = None
        self._cycles: list[np.ndarray] = []
        self._stretches: list[int] = []
        self._variances: list[float] = []
        #: For each frame that follows another: its time, and each node's carrier error in hertz.
        self.seconds: list[float] = []
        self.frequency_errors_hz: list[np.ndarray] = []

    def add(self, sounding: Sounding, shifts_hz: np.ndarray | float = 0.0) -> None:
        """`shifts_hz` is how far retuning has moved the carriers, which is no crystal's error."""
        last, self._last = self._last, sounding
        frequency, rate = sounding.sent.frequency, sounding.sent.rate
        self._variances.append(sounding.variance)
        if last is None or sounding.sent.frame != last.sent.frame + 1:
            self._stretches.append(self._stretches[-1] + 1 if last else 0)
            self._cycles.append(np.zeros(len(rate)))
            self._nominal = frequency
            return
        expected = last.cycles[-1] + frequency * (sounding.node_counts[0] - last.node_counts[-1])
        turned = sounding.cycles[-1] - last.cycles[-1] + np.rint(expected - sounding.cycles[0])
        elapsed = sounding.node_counts[-1] - last.node_counts[-1]
        self._stretches.append(self._stretches[-1])
        self._cycles.append(self._cycles[-1] + turned - self._nominal * elapsed)
        errors = turned / elapsed * (1 + rate) - modem.CENTRE * rate
        self.seconds.append(sounding.sent.frame * self._frame_seconds)
        self.frequency_errors_hz.append(errors * self._sample_rate - shifts_hz)

    @property
    def jumps(self) -> int:
        """Steps of phase, as from a knocked cable. They say nothing of a crystal."""
        return int(np.count_nonzero(np.diff(self._jumped().astype(int)) > 0))

    def _jumped(self) -> np.ndarray:
        """For each frame, whether some node's phase stepped just before it."""
        stretches = np.array(self._stretches)
        bends = np.abs(np.diff(self._cycles, 2, axis=0))
        whole = stretches[2:] == stretches[:-2]
        limits = _JUMP_MEDIANS * np.median(bends[whole], axis=0)
        return np.r_[False, False, whole & (bends > limits).any(axis=1)]

    def allan_deviations(self) -> tuple[np.ndarray, np.ndarray]:
        """Averaging times (taus,), and overlapping Allan deviations (taus, nodes + 1).

        The receiver is last. Each radio's share is told apart by the N-cornered hat (Gray and
        Allan 1974). A single node cannot be told from the receiver, so the two split the total.
        """
        errors = np.array(self._cycles) / self._carrier_hz
        stretches = np.array(self._stretches) + np.cumsum(self._jumped())
        noise = np.mean(self._variances) / 2 / (2 * np.pi * self._carrier_hz) ** 2
        quoted = max(1, round(QUOTED_TAU / self._frame_seconds))
        taus, deviations = [], []
        for frames in sorted({quoted, *(2**power for power in range(16))}):
            if len(errors) < _FEWEST_AVERAGES * frames:
                break
            bends = errors[2 * frames :] - 2 * errors[frames:-frames] + errors[: -2 * frames]
            bends = bends[stretches[2 * frames :] == stretches[: -2 * frames]]
            if len(bends) >= 2 * frames:
                covariance = bends.T @ bends / len(bends) - 6 * noise * np.eye(errors.shape[1])
                taus.append(frames * self._frame_seconds)
                deviations.append(np.sqrt(np.maximum(_each_radio(covariance), 0) / 2) / taus[-1])
        return np.array(taus), np.array(deviations)


def _each_radio(covariance: np.ndarray) -> np.ndarray:
    """Each radio's variance, from the covariance of the nodes' differences from the receiver."""
    radios = len(covariance) + 1
    full = np.pad(covariance, (0, 1))
    pairs = np.diag(full)[:, None] + np.diag(full) - 2 * full
    if radios == 2:
        return pairs.sum(axis=1) / 2
    return (pairs.sum(axis=1) - pairs.sum() / 2 / (radios - 1)) / (radios - 2)


def delay_spread_samples(channel: np.ndarray) -> float:
    """The rms spread of a response (BLOCK_SYMBOLS,), from how fast it changes across the band."""
    slope = np.gradient(channel, modem.OFFSETS) / (2 * np.pi)
    power = np.vdot(channel, channel).real
    mean = np.vdot(channel, slope).imag / power
    return float(np.sqrt(max(np.vdot(slope, slope).real / power - mean**2, 0)))
