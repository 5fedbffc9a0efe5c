"""The fixed part of each node's way to the receiver: start time, gain, phase and echoes."""

import numpy as np

from oac_blocks.channel.settings import ChannelSettings
from oac_blocks.frame import modem

# In cycles per sample: a transmitter's filter is flat to here, and closed at 1/2.
_PASSBAND = 0.46
_TRANSITION = 0.5 - _PASSBAND


class Paths:
    """A direct path and two echoes for each node, between the radios' filters.

    `offsets` are the nodes' carrier offsets at the start, in cycles per sample. The echoes'
    phases are drawn at those carriers, and stay where they are on the air when a node retunes.

    Attributes:
        starts: (nodes,), samples from a node's start until its first sample is on the air.
        is_flat: whether each path is a gain and a whole-sample delay, with no filter.
    """

    def __init__(
        self,
        settings: ChannelSettings,
        offsets: np.ndarray,
        sample_rate: float,
        rng: np.random.Generator,
    ) -> None:
        self.is_flat = settings.clocks == "ideal"
        self._first_offsets = offsets
        draws = rng.random((len(offsets), 7))
        starts = draws[:, 0] * settings.start_spread * sample_rate
        self.starts = np.rint(starts) if self.is_flat else starts
        gains = 10 ** ((2 * draws[:, 1] - 1) * settings.gain_spread_db / 20)
        echo = 0.0 if self.is_flat else 10 ** (settings.echo_db / 20)
        self._taps = gains[:, None] * np.exp(2j * np.pi * draws[:, 2:5]) * [1, echo, echo]
        self._delays = np.pad(draws[:, 5:] * settings.echo_delay * sample_rate, ((0, 0), (1, 0)))

    def response(self, node: int, sent: np.ndarray, offset: float) -> np.ndarray:
        """The gain at the frequencies `sent` in a node's baseband, with its carrier at `offset`.

        The receiver's filter closes just past half the sample rate, so little is aliased.
        """
        echoes = self._echoes(node, sent + offset)
        if self.is_flat:
            return echoes * (abs(offset) < 0.5)
        return echoes * _roll_off(sent, _PASSBAND) * _roll_off(sent + offset, 0.5)

    def weakest_gain(self) -> float:
        """The flat gain that the weakest node reaches by inverting its channel at unit power."""
        band = modem.CENTRE + modem.OFFSETS
        needed = [
            np.mean(np.abs(self._echoes(node, band)) ** -2) for node in range(len(self._taps))
        ]
        return float(max(needed) ** -0.5)

    def _echoes(self, node: int, received: np.ndarray) -> np.ndarray:
        turns = np.outer(received - self._first_offsets[node], self._delays[node])
        return (np.exp(-2j * np.pi * turns) * self._taps[node]).sum(axis=1)


def _roll_off(frequencies: np.ndarray, edge: float) -> np.ndarray:
    """A raised cosine beyond `edge`. Being smooth, it keeps a fractional delay's filter short."""
    return np.cos(np.pi / 2 * np.clip((np.abs(frequencies) - edge) / _TRANSITION, 0, 1)) ** 2
