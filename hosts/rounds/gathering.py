"""The first part of a round: finding out which nodes have values for it, and how many."""

import math
import time
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from hosts.control import messages as say
from hosts.receiver.roster import LEFT, Member, Roster
from hosts.rounds.stream_feed import STREAM_ROUND

_MOST_NAMED = 8


@dataclass
class Turnout:
    """Who has values for a round. Each node that was called is in one of the first three groups.

    Attributes:
        senders: the nodes that are ready, with their hosts.
        awaited, excluded: those that may yet become ready, and those that cannot, with the reasons.
        shape: that of the round's values; None while nobody has any.
        wanting: the senders whose programs wait for the result.
        is_started: whether a program has answered, and so has used this round up.
        finished: the absent nodes whose stream or program has come to its proper end.
    """

    senders: dict[int, Member] = field(default_factory=dict)
    awaited: dict[int, str] = field(default_factory=dict)
    excluded: dict[int, str] = field(default_factory=dict)
    shape: tuple[int, ...] | None = None
    wanting: set[int] = field(default_factory=set)
    is_started: bool = False
    finished: set[int] = field(default_factory=set)

    @property
    def rows(self) -> int:
        return 0 if self.shape is None else math.prod(self.shape)

    @property
    def is_over(self) -> bool:
        """Whether every node that is still here has come to the end of its values."""
        return bool(self.finished) and not self.senders and self.awaited.keys() <= self.finished

    @property
    def absences(self) -> str:
        reasons = sorted({**self.awaited, **self.excluded}.items())
        words = [f"Node {node} {reason}." for node, reason in reasons[:_MOST_NAMED]]
        if len(reasons) > _MOST_NAMED:
            words.append(f"{len(reasons) - _MOST_NAMED} more nodes are absent.")
        return " ".join(words)


class Gathering:
    """Calls the nodes to a round, and waits for their answers.

    `admitted` are the nodes that joined at the run's start. One whose host has gone is awaited for
    `rejoin_seconds`. `idle` keeps the radios locked for a moment, and takes in messages.
    """

    def __init__(
        self,
        roster: Roster,
        admitted: Collection[int],
        rejoin_seconds: float,
        idle: Callable[[], None],
    ) -> None:
        self._roster, self._admitted = roster, admitted
        self._rejoin_seconds, self._idle = rejoin_seconds, idle
        self._gone_since: dict[int, float] = {}
        self._streams: set[int] = set()
        self._called: dict[int, tuple[Member, say.Call]] = {}
        self._answers: dict[int, say.Offer | say.Holding] = {}
        roster.on(say.Offer, self._answered)
        roster.on(say.Holding, self._answered)

    def note_the_gone(self) -> None:
        ready, now = set(self._roster.ready), time.monotonic()
        self._gone_since = {
            node: self._gone_since.get(node, now) for node in self._admitted if node not in ready
        }

    def gather(
        self,
        call: say.Call,
        nodes: Collection[int],
        least: int,
        timeout: float,
        is_patient: bool = False,
        most_rows: float = math.inf,
    ) -> Turnout:
        """Wait until all of `nodes` are ready or excluded, or for `timeout` seconds.

        If `is_patient`, the time counts from the first node that is ready. `least` is the number
        of nodes that the round needs, and `most_rows` bounds a round of streams.
        """
        opened = started = time.monotonic()
        rows = 0
        while True:
            self.note_the_gone()
            self._call(call, rows)
            turnout = self._count(call, nodes, least, opened, timeout, most_rows)
            rows = turnout.rows if turnout.is_started else 0
            if is_patient and not turnout.senders:
                started = time.monotonic()
            dead = self._gone_since.keys() & turnout.excluded.keys() - turnout.finished
            is_hopeless = len(nodes) - len(dead) < least
            if is_patient and turnout.is_over:
                return turnout
            if is_hopeless or not turnout.awaited or time.monotonic() > started + timeout:
                return turnout
            self._idle()

    def close(self) -> None:
        """Forget the answers. The next `gather` calls every node again."""
        self._called.clear()
        self._answers.clear()

    def _call(self, call: say.Call, rows: int) -> None:
        for node in self._roster.ready:
            member = self._roster.members[node]
            if member.feed == "stream":
                self._streams.add(node)
            wanted = say.Call(call.round, call.position, rows if member.feed == "stream" else 0)
            earlier, said = self._called.get(node, (None, None))
            if earlier is not member:
                self._answers.pop(node, None)
            if earlier is not member or said != wanted:
                self._called[node] = member, wanted
                self._roster.send(node, wanted)

    def _answered(self, node: int, answer: say.Offer | say.Holding) -> None:
        member, call = self._called.get(node, (None, None))
        is_stale = isinstance(answer, say.Offer) and (not call or answer.round != call.round)
        if member is self._roster.members[node] and not is_stale:
            self._answers[node] = answer

    def _count(
        self,
        call: say.Call,
        nodes: Collection[int],
        least: int,
        opened: float,
        timeout: float,
        most_rows: float,
    ) -> Turnout:
        turnout, ready = Turnout(), set(self._roster.ready)
        here = {node: self._roster.members[node] for node in nodes if node in ready}
        for node in set(nodes) - ready:
            # A round that cannot do without the node gives it the whole time again.
            self._count_gone(turnout, node, opened if len(here) < least else -math.inf)
        programs = {node: member for node, member in here.items() if member.feed == "program"}
        self._count_programs(turnout, programs, timeout)
        if turnout.shape is not None or not programs.keys() & turnout.awaited.keys():
            streams = {node: member for node, member in here.items() if node not in programs}
            self._count_streams(turnout, streams, call.position, timeout, most_rows)
        return turnout

    def _count_gone(self, turnout: Turnout, node: int, not_before: float) -> None:
        if node not in self._admitted:
            turnout.excluded[node] = "did not join"
            return
        farewell = self._roster.farewells.get(node)
        cause = f" ({farewell.reason.rstrip('.')})" if farewell else ""
        reason = "has left" if farewell else "has gone"
        since = max(self._gone_since.get(node, time.monotonic()), not_before)
        if farewell and farewell.bad_input and node in self._streams:  # it cannot be restarted
            turnout.excluded[node] = reason + cause
        elif time.monotonic() < since + self._rejoin_seconds:
            turnout.awaited[node] = reason + cause
        else:
            waited = f"{self._rejoin_seconds:g} s"
            turnout.excluded[node] = f"{reason}{cause}, and did not return within {waited}"
        if farewell is LEFT:
            turnout.finished.add(node)

    def _count_programs(self, turnout: Turnout, members: dict[int, Member], timeout: float) -> None:
        shapes = {}
        for node in members:
            offer = self._answers.get(node)
            if not isinstance(offer, say.Offer):
                turnout.awaited[node] = f"gave no values within {timeout:g} s"
                continue
            turnout.is_started = True
            if offer.shape is None:
                turnout.excluded[node] = "skipped the round, or had stopped waiting for it"
            else:
                shapes[node] = offer.shape
                turnout.wanting |= {node} if offer.wants_result else set()
        if not shapes:
            return
        (turnout.shape, count), *others = Counter(shapes.values()).most_common(2)
        is_tied = bool(others) and others[0][1] == count
        for node, shape in shapes.items():
            if is_tied:
                turnout.excluded[node] = f"gave the shape {shape}"
            elif shape != turnout.shape:
                turnout.excluded[node] = f"gave the shape {shape}, and the others {turnout.shape}"
            else:
                turnout.senders[node] = members[node]
        turnout.wanting &= turnout.senders.keys()

    def _count_streams(
        self,
        turnout: Turnout,
        members: dict[int, Member],
        position: int,
        timeout: float,
        most_rows: float,
    ) -> None:
        """Programs settle a round's length. Without any, it is what every stream has by now."""
        needed, lengths = 1 if turnout.shape is None else turnout.rows, []
        for node, member in members.items():
            answer = self._answers.get(node) if member.feed else say.Holding(member.rows or 0, True)
            holding = answer if isinstance(answer, say.Holding) else say.Holding(0)
            if holding.rows - position >= needed:
                turnout.senders[node] = member
                lengths.append(min(holding.rows - position, STREAM_ROUND if member.feed else 2**62))
            elif holding.has_ended:
                end = "broke off" if holding.has_failed else "ended"
                turnout.excluded[node] = f"has too few values: they {end} after {holding.rows:,}"
                turnout.finished |= set() if holding.has_failed else {node}
            else:
                turnout.awaited[node] = f"did not have the values within {timeout:g} s"
        if turnout.shape is None and lengths:
            turnout.shape = (int(min(*lengths, most_rows)),)
