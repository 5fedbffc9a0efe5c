"""Finds where a node's stream is, by asking it for a beacon and searching the samples for it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hosts.control.messages import BeaconRequest, Placed
from hosts.receiver.roster import Roster
from hosts.receiver.tuning import Tuning
from oac_blocks.frame.modem import CENTRE, DRIVE
from oac_blocks.frame.pilots import BEACON_SAMPLES, beacon
from oac_blocks.frame.search import BeaconSearch, Match

#: The longest loop delay that is allowed for.
MAX_DELAY_SECONDS = 1.2
_SLOT = BEACON_SAMPLES * 3 // 2
_FIRST_WAIT_SECONDS = 0.1
_SEARCH_LAG = 2**15


@dataclass(frozen=True)
class Detection:
    """The detection of one node's beacon.

    Attributes:
        count, node_count: the receiver's and the node's sample counts at its middle.
        frequency: its carrier frequency offset (CFO) after any retuning, in cycles to a sample.
        rate: node samples to a receiver sample, less one: the error of its crystal.
        gain: amplitude received for amplitude sent, at the hardware gain `gain_db`.
        delay: samples from the request to the beacon's arrival, its slot aside: the loop's delay.
    """

    node: int
    count: float
    node_count: float
    frequency: float
    rate: float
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
    """Finds the nodes that are not locked.

    It asks each for a beacon, and searches the received samples for it. A detection gives the
    node's coarse timing, carrier frequency offset and gain, from which the tracker starts. A node
    whose carrier is away from the receiver's is first retuned, and asked again.

    Attributes:
        tuning: the state of the nodes' oscillators.
        tries: for each node, the requests since it was last heard.
    """

    def __init__(
        self, roster: Roster, frequency: float, sample_rate: float, note: Callable[[str], None]
    ) -> None:
        self._roster, self._rate = roster, sample_rate
        self.tuning = Tuning(roster, sample_rate, note)
        self._band_centre = frequency / sample_rate + CENTRE
        self._search = BeaconSearch()
        self._requests: dict[int, _Request] = {}
        self._next_try: dict[int, float] = {}
        self._token = self._free_slot = 0
        self._longest_delay = round(MAX_DELAY_SECONDS * sample_rate)
        self.tries: dict[int, int] = {}
        roster.on(Placed, self._placed)

    def is_due(self, node: int, now: int) -> bool:
        """Whether the last request has had its time. A late answer to it still counts."""
        return now >= self._next_try.get(node, 0)

    def request_beacon(self, node: int, gain_db: float, now: int) -> None:
        """Beacons get slots of their own, so that a strong node does not hide a weak one."""
        due = max(self._free_slot, now)
        self._free_slot, self._token = due + _SLOT, self._token + 1
        self._requests[self._token] = _Request(node, gain_db, due)
        self._search.want(self._token, beacon(node, self._token), due, due + self._longest_delay)
        self._roster.send(node, BeaconRequest(self._token, due - now))
        self.tries[node] = self.tries.get(node, 0) + 1
        wait = _FIRST_WAIT_SECONDS * min(self.tries[node], 3) * self._rate
        self._next_try[node] = due + _SEARCH_LAG + wait

    def forget(self, node: int) -> None:
        """Start afresh with a node whose host has gone or is new."""
        self.tuning.forget(node)
        self._withdraw_requests(node)

    def listen(self, samples: np.ndarray, first: int) -> list[Detection]:
        """Take the stream's next samples, which start at count `first`."""
        detections = []
        for token, match in self._search.feed(samples, first).items():
            if (request := self._requests.get(token)) and request.position is not None:
                self._withdraw_requests(request.node)
                if not self.tuning.retune(request.node, match.frequency * self._rate):
                    detections.append(self._detection(request, request.position, match))
        oldest = first - 2 * _SEARCH_LAG - self._longest_delay
        self._requests = {
            token: request for token, request in self._requests.items() if request.due > oldest
        }
        return detections

    def _detection(self, request: _Request, position: int, match: Match) -> Detection:
        # One crystal drives a radio's carrier and its sample clock.
        offset_hz = self.tuning.offset_hz(request.node)
        offset = offset_hz / self._rate
        rate = (match.frequency - offset) / (self._band_centre + offset)
        self.tuning.shifts_hz[request.node] = offset_hz * (1 + rate)
        return Detection(
            request.node,
            match.start + BEACON_SAMPLES / 2,
            position + BEACON_SAMPLES / 2,
            match.frequency,
            rate,
            match.amplitude / DRIVE,
            request.gain_db,
            match.start - request.due,
        )

    def _withdraw_requests(self, node: int) -> None:
        self.tries.pop(node, None)
        self._next_try.pop(node, None)
        for token in [token for token, request in self._requests.items() if request.node == node]:
            self._search.forget(token)
            del self._requests[token]

    def _placed(self, node: int, message: Placed) -> None:
        if (request := self._requests.get(message.token)) and request.node == node:
            request.position = message.position
