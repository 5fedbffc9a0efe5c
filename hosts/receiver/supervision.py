"""What to do about a node that is gone or cannot be locked: wait, go on without it, or fail."""

from collections.abc import Callable

import numpy as np

from hosts.control.messages import Stop
from hosts.experiment.setup import Setup
from hosts.processes.stopwatch import Stopwatch
from hosts.receiver.acquisition import Acquisition
from hosts.receiver.hardware_gains import HardwareGains
from hosts.receiver.link import Links
from hosts.receiver.roster import Roster
from hosts.receiver.stream import ReceiveStream
from hosts.results.diagnosis import SLOW_HOSTS_CURE, node_words
from oac_blocks.errors import RunError

_LEAST_LOCK_SECONDS = 3.0
_LEAST_LOCK_FRAMES = 100
_FEW_SLIPS = 3
#: Seconds of air between looks at the carriers' drift. Retuning holds the data up, so it is rare.
_DRIFT_SECONDS = 10.0
#: Seconds of air for which data may wait for a fade before the user is told.
_QUIET_WAIT_SECONDS = 1.0


class LinkSupervision:
    """Watches for nodes whose host has gone or whose signal is lost, and brings them back.

    `rejoin_seconds` gives how long, by the wall clock, a node's host may take to return.

    Attributes:
        drops_at_once: if set, the run goes on without any node that is lost, and without waiting.
            The caller then decides which sums may lack it.
    """

    def __init__(
        self,
        setup: Setup,
        roster: Roster,
        stream: ReceiveStream,
        links: Links,
        acquisition: Acquisition,
        gains: HardwareGains,
        rejoin_seconds: Callable[[int], float],
        note: Callable[[str], None],
    ) -> None:
        self._roster, self._stream, self._links = roster, stream, links
        self._acquisition, self._gains, self._note = acquisition, gains, note
        self._rejoin_seconds, self._min_nodes = rejoin_seconds, setup.experiment.run.min_nodes
        self._sample_rate = setup.experiment.radio.sample_rate
        self._lock_seconds = max(
            setup.experiment.run.rejoin_timeout,
            _LEAST_LOCK_SECONDS,
            _LEAST_LOCK_FRAMES * setup.frame_seconds,
        )
        self._gone_since: dict[int, Stopwatch] = {}
        #: The stream's count, and the slips so far, when each node was first seen to be unlocked.
        self._unlocked_since: dict[int, tuple[int, int]] = {}
        self._drift_checked_at = 0
        #: The stream's count when data last did not wait for a fade, and whether the wait is noted.
        self._unblocked_at, self._has_noted_wait = 0, False
        self.drops_at_once = False
        for node, link in enumerate(links):
            if node in roster.ready:
                link.attach(roster.members[node])
            else:
                link.drop()
                note(f"Node {node} did not join. The run goes on without it.")

    def follow_roster(self) -> None:
        """Notice hosts that have gone or returned. Air that can stand still waits for them."""
        self._follow()
        while self._gone_since and self._stream.radio.can_pause:
            self._roster.poll(0.1)
            self._follow()

    def seek_the_lost(self, air_is_free: bool) -> None:
        """Ask for the beacons of nodes that are not found, and give up on those that stay unlocked.

        A beacon would spoil any data that it fell on, so it waits until `air_is_free`.
        """
        now = self._stream.count
        for node in self._links.taking_part:
            link = self._links[node]
            if link.locked or not link.member:
                self._unlocked_since.pop(node, None)
                continue
            slips = self._stream.underflows[node] + self._stream.overflows
            since, earlier_slips = self._unlocked_since.setdefault(node, (now, slips))
            if now - since > self._lock_seconds * self._sample_rate:
                del self._unlocked_since[node]
                cure = "Check its antenna or cable, and run `oac doctor`."
                if slips - earlier_slips >= _FEW_SLIPS:
                    cure = f"Late hosts keep making the radios slip. {SLOW_HOSTS_CURE}"
                waited = f"{self._lock_seconds:.3g} s of air"
                self.give_up(node, f"Node {node} could not be locked in {waited}. {cure}")
            elif not link.found and air_is_free and self._acquisition.is_due(node, now):
                self._acquisition.request_beacon(node, self._gains.transmit_db[node], now)

    def follow_fades(self, has_data: bool) -> None:
        """Say when data waits for nodes that `truncate` silences, and give up on a lasting fade."""
        links, now = self._links, self._stream.count
        faded = [node for node, link in enumerate(links) if link.is_faded and link.takes_part]
        senders = len(links.taking_part) - len(faded)
        if not (has_data and faded) or senders >= links.senders_needed(self._min_nodes):
            self._unblocked_at, self._has_noted_wait = now, False
            return
        waited = (now - self._unblocked_at) / self._sample_rate
        cure = "Lower power.threshold_db" + ("." if self._min_nodes else ", or set run.min_nodes.")
        if waited > self._lock_seconds:
            lasting = f"Node {faded[0]} is in a fade, and data has waited for {waited:.0f} s of air"
            self.give_up(faded[0], f"{lasting}. {cure} To wait longer, raise run.rejoin_timeout.")
        elif waited > _QUIET_WAIT_SECONDS and not self._has_noted_wait:
            self._has_noted_wait = True
            self._note(f"Data is waiting for a fade to end at {node_words(faded)}. {cure}")

    def follow_drift(self, cfos_hz: Callable[[], np.ndarray]) -> None:
        """Acquire anew, which retunes them, the nodes whose carriers have drifted from DC.

        `cfos_hz` gives the tracker's carrier frequency offsets. Frames already ordered are kept.
        """
        if self._stream.count < self._drift_checked_at + _DRIFT_SECONDS * self._sample_rate:
            return
        self._drift_checked_at = self._stream.count
        locked = {node: float(hz) for node, hz in enumerate(cfos_hz()) if self._links[node].locked}
        for node in self._acquisition.tuning.drifted(locked):
            self._note(
                f"The carrier of node {node} has drifted by {locked[node]:+.0f} Hz. Retuning."
            )
            self._links[node].lose()

    def give_up(self, node: int, reason: str) -> None:
        """Go on without `node`, or fail if `run.min_nodes` does not allow that."""
        others = set(self._links.taking_part) - {node}
        if len(others) < (self._min_nodes or len(self._links)) and not self.drops_at_once:
            raise RunError(reason)
        self._note(f"{reason} The run goes on without it.")
        self._roster.dismiss(node, Stop(reason))
        self._gone_since.pop(node, None)
        self._acquisition.forget(node)
        self._links[node].drop()

    def _follow(self) -> None:
        ready = set(self._roster.ready)
        for node, link in enumerate(self._links):
            member = self._roster.members[node] if node in ready else None
            if member is not link.member:
                self._acquisition.forget(node)
                link.attach(member)
                if member:
                    self._note(f"Node {node} has rejoined.")
                    self._gone_since.pop(node, None)
                    self._gains.restore(node)
            if self.drops_at_once and not (member or link.dropped):
                self._gone_since.pop(node, None)
                link.drop()
            if member or link.dropped:
                continue
            waited = self._gone_since.setdefault(node, Stopwatch()).seconds()
            if waited >= self._rejoin_seconds(node):
                farewell = self._roster.farewells.get(node)
                reason = f"Node {node} has gone, and did not return."
                cure = "" if self._min_nodes else "Set run.min_nodes to go on without a node."
                if self._rejoin_seconds(node):
                    cure += " To wait for longer, raise run.rejoin_timeout."
                words = [reason, farewell.reason if farewell else cure.strip()]
                self.give_up(node, " ".join(filter(None, words)))
