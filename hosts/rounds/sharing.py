"""Returns a round's result to the nodes, in pieces that leave the alignment loop its time."""

import time
from collections.abc import Callable

from hosts.control.messages import Fetch, Share
from hosts.receiver.roster import Member, Roster
from hosts.rounds.spool import Spool

#: The values under way to all nodes together. An order queues behind at most these 64 kB, which
#: is 5 ms of a 100 Mb/s network.
_VALUES_UNDER_WAY = 2**13
_STALL_SECONDS = 15.0


class Sharing:
    """Sends a round's result back to the nodes.

    Each node asks for one piece after another, so a slow network slows the result alone.

    `idle` keeps the radios locked for a moment, and takes in messages.
    """

    def __init__(self, roster: Roster, idle: Callable[[], None]) -> None:
        self._roster, self._idle = roster, idle
        self._fetches: dict[int, Fetch] = {}
        roster.on(Fetch, self._fetches.__setitem__)

    def share(self, number: int, result: Spool, rows: int, members: dict[int, Member]) -> None:
        """Serve a round's result until `members` have it, have gone, or have stalled."""
        takers, sent_at, served = dict(members), time.monotonic(), dict.fromkeys(members, -1)
        while takers and time.monotonic() < sent_at + _STALL_SECONDS:
            self._idle()
            piece = max(_VALUES_UNDER_WAY // len(takers), 1)
            for node, member in list(takers.items()):
                fetch = self._fetches.pop(node, None)
                if self._roster.members.get(node) is not member:
                    del takers[node]
                elif not fetch or fetch.round != number or fetch.start <= served[node]:
                    continue
                elif fetch.start >= rows:
                    del takers[node]
                else:
                    values = result.read(fetch.start, min(fetch.start + piece, rows))
                    data = values.astype("<f8", copy=False).tobytes()
                    self._roster.send(node, Share(number, fetch.start, data))
                    sent_at, served[node] = time.monotonic(), fetch.start
