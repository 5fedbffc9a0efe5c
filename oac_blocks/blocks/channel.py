"""The channel emulator block: each node's samples in, the receiver's out."""

import logging
import math

import numpy as np

from oac_blocks.blocks.draining import DrainingBlock
from oac_blocks.channel.air import STEP, Air
from oac_blocks.channel.settings import ChannelSettings
from oac_blocks.errors import require_between
from oac_blocks.frame.plan import MAX_NODES

log = logging.getLogger(__name__)


class Channel(DrainingBlock):
    """The emulated air as a block: each node's samples in, the receiver's out.

    When an input ends, silence follows until every node's last sample has been heard.
    """

    def __init__(
        self,
        settings: ChannelSettings,
        nodes: int,
        frequency: float = 915e6,
        sample_rate: float = 1e6,
        seed: int = 1,
    ) -> None:
        require_between("nodes", nodes, 1, MAX_NODES)
        require_between("sample_rate", sample_rate, 521e3, 6e6)
        super().__init__(nodes)
        self._air = Air(settings, nodes, frequency, sample_rate, seed, reference_gain_db=0)
        for node in range(nodes):
            self._air.set_transmit_gain(node, 0)
            self._air.start(node)
        self._held = np.zeros((nodes, 0), np.complex64)
        self._latest_start = settings.start_spread * sample_rate
        self._most_drift = 2e-6 * settings.crystal_ppm * settings.has_free_clocks

    def feed(self, samples: np.ndarray) -> None:
        # The air gets pieces of one size, so that nothing depends on the scheduler's.
        air, held = self._air, np.hstack([self._held, samples])
        while held.shape[1] >= STEP:
            for node, piece in enumerate(held[:, :STEP]):
                air.push(node, piece)
            held = held[:, STEP:]
            while not any(air.needed(node, air.lookahead) for node in range(len(held))):
                self._out.put(air.step())
        self._held = held

    def flush(self) -> None:
        lag = (
            math.ceil(self._latest_start + self._most_drift * self._air.time) + self._air.lookahead
        )
        self.feed(np.zeros((len(self._held), lag + 3 * STEP), np.complex64))
        if warning := self._air.fault_warning:
            log.warning(warning)
