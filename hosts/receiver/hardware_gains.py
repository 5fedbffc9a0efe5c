"""The hardware gains of all the radios."""

import numpy as np

from calibration.gains import MIN_GAIN_DB
from hosts.radios.base import ReceiveRadio
from hosts.receiver.roster import Roster


class HardwareGains:
    """The gain that each radio was last told to take, and the one way to change it."""

    def __init__(self, radio: ReceiveRadio, roster: Roster, nodes: int) -> None:
        self._radio, self._roster = radio, roster
        self.transmit_db = np.full(nodes, MIN_GAIN_DB)
        self.receive_db = 0.0
        self.receive_range_db = radio.gain_range_db

    def set_transmit(self, node: int, gain_db: float) -> None:
        """The first gain that a node's host gets also starts its stream."""
        self.transmit_db[node] = gain_db
        if node in self._roster.ready:
            self._roster.start(node, float(gain_db))

    def restore(self, node: int) -> None:
        """Give a host that has rejoined the gain that its node had."""
        self.set_transmit(node, self.transmit_db[node])

    def set_receive(self, gain_db: float) -> None:
        self.receive_db = float(np.clip(round(gain_db), *self.receive_range_db))
        self._radio.set_gain(self.receive_db)
