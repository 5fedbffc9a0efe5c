"""Retunes the nodes' local oscillators (LO), so that their carrier leaks lie at the receiver's DC.

A digital frequency correction moves a node's signal, but its leak stays at its own carrier, which
may be inside the data band. At DC, which is bin 0, a leak is orthogonal to every bin in use. A leak
that is x bins from DC puts about (x / k)^2 of its power into bin k.
"""

from collections.abc import Callable

import numpy as np

from hosts.control.messages import Retune, Tuned
from hosts.receiver.roster import Member, Roster
from oac_blocks.frame.modem import FFT_SIZE

#: A beacon further than this from DC, in bins, has its node retuned. It is well above the error of
#: a beacon's estimate, so radios on a shared reference are left alone.
_ACQUIRED_BINS = 1 / 128
#: A locked node is retuned once it has drifted this far, which puts 40 dB less than its leak's
#: power into the data band.
_DRIFTED_BINS = 1 / 50
#: A synthesiser's step is a few hertz. A node that stays further from what was asked is at a limit.
_MISSED_HZ = 50


class Tuning:
    """Where each node's LO is, and when to move it.

    Attributes:
        shifts_hz: how far retuning had moved each node's carrier when it was last detected. A
            measured carrier frequency offset (CFO), less this, is the error of the crystals.
    """

    def __init__(self, roster: Roster, sample_rate: float, note: Callable[[str], None]) -> None:
        self._roster, self._note = roster, note
        self._bin_hz = sample_rate / FFT_SIZE
        self._asked_hz: dict[int, float] = {}
        self._at_limit: dict[int, Member] = {}
        self.shifts_hz = np.zeros(roster.configuration.nodes)
        roster.on(Tuned, self._tuned)

    def offset_hz(self, node: int) -> float:
        """How far from `radio.frequency` the node says that its LO is. A new host's is not."""
        member = self._roster.members.get(node)
        return member.offset_hz if member else 0.0

    def retune(self, node: int, cfo_hz: float) -> bool:
        """Cancel the CFO of a beacon, if it is worth it. True if the node must then be heard anew.

        The beacon after a retuning is always accepted, or an unstable oscillator would never be.
        """
        was_retuned = self._asked_hz.pop(node, None) is not None
        if was_retuned or abs(cfo_hz) < _ACQUIRED_BINS * self._bin_hz or not self._can_move(node):
            return False
        self._asked_hz[node] = self.move(node, -cfo_hz)
        return True

    def move(self, node: int, change_hz: float) -> float:
        """Ask a node to move its LO. Gives the offset that it should then have."""
        offset_hz = self.offset_hz(node) + change_hz
        self._roster.send(node, Retune(offset_hz))
        return offset_hz

    def has_reached(self, node: int, offset_hz: float) -> bool:
        return abs(self.offset_hz(node) - offset_hz) <= _MISSED_HZ

    def forget(self, node: int) -> None:
        self._asked_hz.pop(node, None)

    def drifted(self, cfos_hz: dict[int, float]) -> list[int]:
        """Which of these locked nodes to retune now.

        Data waits while any node is retuned, so those that are half way there are taken along.
        """
        bins = {
            node: abs(hz) / self._bin_hz for node, hz in cfos_hz.items() if self._can_move(node)
        }
        if max(bins.values(), default=0) < _DRIFTED_BINS:
            return []
        return [node for node in bins if bins[node] > _DRIFTED_BINS / 2]

    def _can_move(self, node: int) -> bool:
        return self._at_limit.get(node) is not self._roster.members.get(node)

    def _tuned(self, node: int, message: Tuned) -> None:
        member = self._roster.members[node]
        member.offset_hz = message.offset_hz
        missed_hz = abs(self._asked_hz.get(node, message.offset_hz) - message.offset_hz)
        if missed_hz > _MISSED_HZ:
            self._at_limit[node] = member
            self._note(
                f"Node {node} is at the edge of its --band or of its radio's range, so its carrier "
                f"leak stays {missed_hz:,.0f} Hz from DC, where it may add errors. Move "
                "radio.frequency away from the edge."
            )
