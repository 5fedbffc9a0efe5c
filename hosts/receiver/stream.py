"""The receiver's sample stream, and the breaks that the radios report in theirs."""

from collections.abc import Callable

import numpy as np

from hosts.control.messages import Slipped
from hosts.radios.base import ReceiveRadio
from hosts.radios.loopback import LoopbackReceiver
from hosts.receiver.roster import Roster


class ReceiveStream:
    """The samples of the receiving radio, counted from its first. This count is the run's clock.

    Attributes:
        count: the samples read so far.
        overflows: how often the receiving radio has dropped samples.
        underflows: for each node, how often its radio ran out of samples.
    """

    def __init__(
        self, radio: ReceiveRadio, roster: Roster, nodes: int, note: Callable[[str], None]
    ) -> None:
        self.radio, self._roster, self._note = radio, roster, note
        self.count = self.overflows = 0
        self.underflows = [0] * nodes
        roster.on(Slipped, self._slipped)

    @property
    def slips(self) -> int:
        return self.overflows + sum(self.underflows)

    def read(self, count: int) -> np.ndarray:
        """The next samples. The nodes' messages that came meanwhile are handled too."""
        samples = self.radio.read(count)
        self.count += count
        self._roster.poll()
        if self.radio.slipped():
            self.overflows += 1
            self._note("The receiver's host fell behind, so its radio overflowed and lost samples.")
        return samples

    def expect_data(self, count: int) -> None:
        """Data will begin at `count`. An emulated air times its faults from the first."""
        if isinstance(self.radio, LoopbackReceiver):
            self.radio.expect_data(count)

    def _slipped(self, node: int, message: Slipped) -> None:
        self.underflows[node] += 1
        self._note(f"The radio of node {node} underflowed.")
