"""Drives the emulator as a radio would, for its tests."""

import numpy as np

from oac_blocks.channel.air import Air
from oac_blocks.channel.settings import ChannelSettings

CLEAN = {"snr_db": 150, "dc_db": -300, "image_db": -300, "converter_bits": 24, "wander_deg": 0}
# A sample arrives at once, with the size that it was sent with.
PLAIN = {**CLEAN, "start_spread": 0, "gain_spread_db": 0, "echo_db": -300}


def steady(count):
    return np.full(len(count), 0.1)


class Driven:
    """An air in which node k sends `signals[k]`, a function of its own sample count."""

    def __init__(self, *signals, seed=1, rate=1e6, chunk=3000, origin=None, **settings):
        channel = ChannelSettings(**settings)
        self.air = Air(channel, len(signals), 915e6, rate, seed, -20, finds_data=origin is None)
        self._signals, self._sent, self._chunk = signals, [0] * len(signals), chunk
        for node in range(len(signals)):
            self.air.start(node)
            self.air.set_transmit_gain(node, -20)
        if origin is not None:
            self.air.expect_data(origin)

    def hear(self, steps):
        air, parts = self.air, []
        for _ in range(steps):
            for node, signal in enumerate(self._signals):
                while air.needed(node, air.lookahead):
                    air.push(node, signal(self._sent[node] + np.arange(self._chunk)))
                    self._sent[node] += self._chunk
            parts.append(air.step())
        return np.concatenate(parts)
