"""The fixed part of each node's way to the receiver: start time, gain, phase and echoes."""

import numpy as np

from oac_blocks.channel.settings import ChannelSettings
from oac_blocks.frame import modem


class Paths:
    """Each node's fixed path to the receiver: its start time, gain, phase and echoes."""

    def __init__(
        self, settings: ChannelSettings, nodes: int, sample_rate: float, rng: np.random.Generator
    ) -> None:
        self._ideal = settings.clocks == "ideal"
        draws = rng.random((nodes, 7))
        starts = draws[:, 0] * settings.start_spread * sample_rate
        #: Samples from a node's start until its first sample is on the air.
        self.starts = np.rint(starts) if self._ideal else starts
        gains = 10 ** ((2 * draws[:, 1] - 1) * settings.gain_spread_db / 20)
        echo = 0.0 if self._ideal else 10 ** (settings.echo_db / 20)
        self._taps = gains[:, None] * np.exp(2j * np.pi * draws[:, 2:5]) * [1, echo, echo]
        self._delays = np.pad(draws[:, 5:] * settings.echo_delay * sample_rate, ((0, 0), (1, 0)))

    def response(self, cycles_per_sample: np.ndarray) -> np.ndarray:
        """(nodes, frequencies). The roll-off at the edges keeps a fractional delay short."""
        turns = self._delays[:, :, None] * cycles_per_sample
        response = (self._taps[:, :, None] * np.exp(-2j * np.pi * turns)).sum(axis=1)
        if self._ideal:
            return response
        edge = np.clip((np.abs(cycles_per_sample) - 0.46) / 0.04, 0, 1)
        return response * np.cos(np.pi / 2 * edge) ** 2

    def weakest_gain(self, shifts: np.ndarray) -> float:
        """The flat gain that the weakest node reaches by inverting its channel at unit power.

        `shifts` are the nodes' carrier offsets in cycles per sample: a node that cancels its
        offset sends its band that much lower.
        """
        band = modem.CENTRE + modem.OFFSETS
        needed = [
            np.mean(np.abs(self.response(np.clip(band - shift, -0.46, 0.46))[node]) ** -2)
            for node, shift in enumerate(shifts)
        ]
        return float(max(needed) ** -0.5)
