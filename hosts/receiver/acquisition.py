"""Finds where a node's stream is, by asking it for a beacon and searching the samples for it."""

from dataclasses import dataclass

import numpy as np

from hosts.control.messages import BeaconRequest, Placed
from hosts.receiver.roster import Roster
from oac_blocks.frame.modem import DRIVE
from oac_blocks.frame.pilots import BEACON_SAMPLES, beacon
from oac_blocks.frame.search import BeaconSearch

#: The longest loop delay that is allowed for.
MAX_DELAY_SECONDS = 1.2
_SLOT = BEACON_SAMPLES * 3 // 2
_FIRST_WAIT_SECONDS = 0.1
_SEARCH_LAG = 2**15


@dataclass(frozen=True)
class Detection:
    """A beacon that was heard.

    Attributes:
        count, node_count: the receiver's and the node's sample counts at its middle.
        frequency: its offset, in cycles to a sample.
        gain: amplitude received for amplitude sent, at the hardware gain `gain_db`.
        delay: samples from the hail to the beacon's arrival, its slot aside: the loop's delay.
    """

    node: int
    count: float
    node_count: float
    frequency: float
    gain: float
    gain_db: float
    delay: float


@dataclass
class _Request:
    node: int
    gain_db: float
    due: int
    position: int | None = None


class Acquisition:
    """`tries` counts each node's hails since it was last heard."""

    def __init__(self, roster: Roster, sample_rate: float) -> None:
        self._roster, self._rate = roster, sample_rate
        self._search = BeaconSearch()
        self._calls: dict[int, _Request] = {}
        self._next_try: dict[int, float] = {}
        self._token = self._free_slot = 0
        self._longest_delay = round(MAX_DELAY_SECONDS * sample_rate)
        self.tries: dict[int, int] = {}
        roster.on(Placed, self._placed)

    def is_due(self, node: int, now: int) -> bool:
        """Whether the last hail has had its time. A late answer to it still counts."""
        return now >= self._next_try.get(node, 0)

    def request_beacon(self, node: int, gain_db: float, now: int) -> None:
        """Beacons get slots of their own, so that a strong node does not hide a weak one."""
        due = max(self._free_slot, now)
        self._free_slot, self._token = due + _SLOT, self._token + 1
        self._calls[self._token] = _Request(node, gain_db, due)
        self._search.want(self._token, beacon(node, self._token), due, due + self._longest_delay)
        self._roster.send(node, BeaconRequest(self._token, due - now))
        self.tries[node] = self.tries.get(node, 0) + 1
        wait = _FIRST_WAIT_SECONDS * min(self.tries[node], 3) * self._rate
        self._next_try[node] = due + _SEARCH_LAG + wait

    def forget(self, node: int) -> None:
        self.tries.pop(node, None)
        self._next_try.pop(node, None)
        for token in [token for token, call in self._calls.items() if call.node == node]:
            self._search.forget(token)
            del self._calls[token]

    def listen(self, samples: np.ndarray, first: int) -> list[Detection]:
        """Take the stream's next samples, which start at count `first`."""
        detections = []
        for token, match in self._search.feed(samples, first).items():
            if (call := self._calls.get(token)) and call.position is not None:
                half = BEACON_SAMPLES / 2
                detections.append(
                    Detection(
                        call.node,
                        match.start + half,
                        call.position + half,
                        match.frequency,
                        match.amplitude / DRIVE,
                        call.gain_db,
                        match.start - call.due,
                    )
                )
                self.forget(call.node)
        oldest = first - 2 * _SEARCH_LAG - self._longest_delay
        self._calls = {token: call for token, call in self._calls.items() if call.due > oldest}
        return detections

    def _placed(self, node: int, message: Placed) -> None:
        if (call := self._calls.get(message.token)) and call.node == node:
            call.position = message.position
