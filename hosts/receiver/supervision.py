"""What to do about a node that is gone or cannot be locked: wait, go on without it, or fail."""

import time
from collections.abc import Callable

from hosts.control.messages import Stop
from hosts.receiver.loop import AlignmentLoop
from hosts.receiver.roster import Roster
from hosts.results.verdict import SLOW_HOSTS_CURE
from oac_blocks.errors import RunError

_LEAST_LOCK_SECONDS = 3.0
_LEAST_LOCK_FRAMES = 100
_FEW_SLIPS = 10


class LinkSupervision:
    """`rejoin_seconds` is how long, by the wall clock, a host that has gone may take to return."""

    def __init__(
        self,
        loop: AlignmentLoop,
        roster: Roster,
        rejoin_seconds: float,
        note: Callable[[str], None],
    ) -> None:
        self._loop, self._roster, self._note = loop, roster, note
        self._rejoin_seconds = rejoin_seconds
        self._gone_since: dict[int, float] = {}
        self._unlocked_since: dict[int, int] = {}
        for node, link in enumerate(loop.links):
            link.member = roster.members[node] if node in roster.ready else None
            link.dropped = link.member is None
            if link.dropped:
                note(f"Node {node} did not join. The run goes on without it.")

    def follow_roster(self) -> None:
        """Notice hosts that have gone or returned. Air that can stand still waits for them."""
        self._follow()
        while self._gone_since and self._loop.radio.can_pause:
            self._roster.poll(0.1)
            self._follow()

    def seek_the_lost(self) -> None:
        """Hail nodes whose place is unknown, and give up on those that stay unlocked."""
        loop, setup = self._loop, self._loop.setup
        allowed = max(
            setup.experiment.run.rejoin_timeout,
            _LEAST_LOCK_SECONDS,
            _LEAST_LOCK_FRAMES * setup.frame_seconds,
        )
        for node in loop.taking_part:
            link = loop.links[node]
            if link.locked or not link.member:
                self._unlocked_since.pop(node, None)
                continue
            samples = loop.count - self._unlocked_since.setdefault(node, loop.count)
            if samples > allowed * setup.experiment.radio.sample_rate:
                del self._unlocked_since[node]
                cure = "Check its antenna or cable, and run `oac doctor`."
                if link.slips + loop.overflows > _FEW_SLIPS:
                    cure = f"The radios keep slipping. {SLOW_HOSTS_CURE}"
                self.give_up(
                    node, f"Node {node} could not be locked in {allowed:.3g} s of air. {cure}"
                )
            # A beacon would spoil any data that it fell on.
            elif (
                not link.found
                and not loop.carries_data
                and loop.acquisition.is_due(node, loop.count)
            ):
                loop.acquisition.request_beacon(node, link.gain_db, loop.count)

    def give_up(self, node: int, reason: str) -> None:
        loop = self._loop
        if len(loop.taking_part) <= (loop.setup.experiment.run.min_nodes or len(loop.links)):
            raise RunError(reason)
        self._note(f"{reason} The run goes on without it.")
        self._roster.dismiss(node, Stop(reason))
        self._gone_since.pop(node, None)
        loop.lose(node)
        loop.links[node].dropped, loop.links[node].member = True, None

    def _follow(self) -> None:
        loop, ready = self._loop, set(self._roster.ready)
        for node, link in enumerate(loop.links):
            member = self._roster.members[node] if node in ready else None
            if member is not link.member:
                loop.lose(node)
                link.member = member
                if member:
                    self._note(f"Node {node} has rejoined.")
                    self._gone_since.pop(node, None)
                    link.dropped = False
                    loop.set_gain(node, link.gain_db)
            if member or link.dropped:
                continue
            waited = time.monotonic() - self._gone_since.setdefault(node, time.monotonic())
            if waited >= self._rejoin_seconds:
                farewell = self._roster.farewells.get(node)
                reason = f"Node {node} has gone, and did not return."
                cure = "Set run.min_nodes to go on without a node."
                cure = "" if loop.setup.experiment.run.min_nodes else cure
                words = [reason, farewell.reason if farewell else cure]
                self.give_up(node, " ".join(filter(None, words)))
