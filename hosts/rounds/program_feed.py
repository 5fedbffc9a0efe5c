"""A node's values as a program gives them: one array for each round."""

import math
import queue
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hosts.control import messages as say
from hosts.rounds import requests
from hosts.rounds.feed import Feed
from hosts.rounds.spool import Spool, chunks
from oac_blocks.functions import Computation

#: Failed rounds whose reasons are kept, for a program that comes to them late.
_REMEMBERED_ROUNDS = 64


@dataclass
class _Entry:
    """An array that waits for its round. The result is written after it, in the same spool."""

    request: requests.Send
    spool: Spool
    waiting_since: float
    begin: say.Begin | None = None
    senders: tuple[int, ...] | None = None
    fetched: int = 0

    @property
    def rows(self) -> int:
        return math.prod(self.request.shape)


class ProgramFeed(Feed):
    """Offers each of a program's arrays in the round that it was given for, and in no other.

    `tell` passes word to the program: `Joined` once, then one `Finished` for each array.

    Attributes:
        welcome: set once the node has joined. Its round is the receiver's present one.
    """

    kind = "program"

    def __init__(self, node: int, tell: Callable[[object], None]) -> None:
        super().__init__(node)
        self._tell = tell
        self.welcome: requests.Joined | None = None
        self._computation: Computation | None = None
        self._inbox: queue.SimpleQueue[_Entry] = queue.SimpleQueue()
        self._entries: dict[int, _Entry] = {}
        self._failures: dict[int, str] = {}
        self._nodes = self._round = self._given = 0
        self._is_called = self._is_offered = False

    def submit(self, request: requests.Send, spool: Spool) -> None:
        """Take an array, from any thread. Raises `InputError` for a value that cannot be sent."""
        assert self._computation is not None
        entry = _Entry(request, spool, time.monotonic())
        for start, stop in chunks(entry.rows):
            self._computation.levels(spool.read(start, stop), self._node)
        self._inbox.put(entry)

    def joined(self, configuration: say.Configure, send: Callable[[say.Message], None]) -> None:
        super().joined(configuration, send)
        self._nodes, self._is_called, self._is_offered = configuration.nodes, False, False
        for entry in list(self._entries.values()):
            if entry.senders is not None:
                self._finish(entry, "The connection broke while the result was being returned.")
        self._move_to(configuration.round)

    def handle(self, message: say.Message) -> None:
        if isinstance(message, say.Call):
            self._move_to(message.round)
            self._is_called, self._is_offered = message.is_open, False
        elif isinstance(message, say.Begin):
            if entry := self._entries.get(message.round):
                entry.begin = message
        elif isinstance(message, say.Outcome):
            self._conclude(message)
        elif isinstance(message, say.Share) and (entry := self._entries.get(message.round)):
            self._take_share(entry, message)

    def poll(self, computation: Computation) -> None:
        self._computation = computation
        if not self.welcome:
            self.welcome = requests.Joined(self._nodes, self._round)
            self._tell(self.welcome)
        while not self._inbox.empty():
            self._admit(self._inbox.get())
        if self._is_called:
            self._offer()
            return
        for entry in list(self._entries.values()):
            if time.monotonic() > entry.waiting_since + entry.request.timeout:
                silent = "did not ask for it" if entry.senders is None else "stopped returning it"
                self._finish(entry, f"The receiver {silent} within {entry.request.timeout:g} s.")

    def _read(self, first_row: int, rows: int) -> np.ndarray | None:
        entry = self._entries.get(self._round)
        begin = entry.begin if entry else None
        if not (entry and begin and begin.rows == entry.rows and begin.covers(first_row, rows)):
            return None
        start = first_row - begin.first_row
        values = entry.spool.read(start, start + rows)
        if not begin.scales:
            return values
        stops, factors = np.array(begin.scales).T
        segments = np.searchsorted(stops[:-1], np.arange(start, start + rows), "right")
        return values * factors[segments]

    def _admit(self, entry: _Entry) -> None:
        number = entry.request.round
        if number < self._round:
            late = "This node was late: the round was over before it had these values."
            self._finish(entry, " ".join(filter(None, (late, self._failures.get(number)))))
        elif number in self._entries:
            self._tell(requests.Finished(number, "This node already has values for it."))
        else:
            self._entries[number] = entry
        self._given = max(self._given, number + 1)

    def _offer(self) -> None:
        """Answer the receiver's call, unless the program has yet to reach this round."""
        if self._is_offered or self._given <= self._round:
            return
        self._is_offered = True
        if entry := self._entries.get(self._round):
            self._send(say.Offer(self._round, entry.request.shape, entry.request.wants_result))
        else:
            self._send(say.Offer(self._round, None))

    def _conclude(self, outcome: say.Outcome) -> None:
        failure = outcome.failure and say.printable(outcome.failure)
        if failure:
            self._failures[outcome.round] = failure
        self._failures.pop(outcome.round - _REMEMBERED_ROUNDS, None)
        entry = self._entries.get(outcome.round)
        if entry and failure:
            self._finish(entry, failure)
        elif entry and entry.begin and self._node in outcome.senders:
            entry.senders = outcome.senders
            if not entry.request.wants_result:
                self._finish(entry)
            elif outcome.is_shared:
                self._fetch(entry)
            else:
                self._finish(
                    entry,
                    "The values were sent, but the receiver did not share the result. Call "
                    "receive(share=True) there, or send() here.",
                )
        self._is_called = False
        self._move_to(outcome.round + 1)

    def _take_share(self, entry: _Entry, share: say.Share) -> None:
        values = np.frombuffer(share.data, "<f8", len(share.data) // 8)
        if entry.senders is None or share.start != entry.fetched:
            return
        try:
            entry.spool.write(entry.rows + entry.fetched, values[: entry.rows - entry.fetched])
        except OSError as error:
            self._send(say.Fetch(share.round, entry.rows))
            self._finish(entry, f"The result cannot be kept in a temporary file: {error.strerror}.")
            return
        entry.fetched += len(values)
        self._fetch(entry)
        self._restart_timeouts()

    def _fetch(self, entry: _Entry) -> None:
        self._send(say.Fetch(entry.request.round, entry.fetched))
        if entry.fetched >= entry.rows:
            self._finish(entry)

    def _move_to(self, number: int) -> None:
        """The receiver is at round `number`, so the arrays of earlier ones will never be sent."""
        self._round = number
        if self.welcome:
            self.welcome = requests.Joined(self._nodes, number)
        for entry in list(self._entries.values()):
            if entry.request.round < number and entry.senders is None:
                self._finish(entry, "It ended while this node was late, or away.")
        self._restart_timeouts()

    def _restart_timeouts(self) -> None:
        for entry in self._entries.values():
            entry.waiting_since = time.monotonic()

    def _finish(self, entry: _Entry, failure: str | None = None) -> None:
        self._entries.pop(entry.request.round, None)
        self._tell(requests.Finished(entry.request.round, failure, entry.senders or ()))
