"""A node's values as a stream, from a pipe or a flowgraph."""

import bisect
import secrets
import threading
import time
from collections.abc import Callable

import numpy as np

from hosts.control import messages as say
from hosts.rounds.feed import Feed
from oac_blocks.errors import InputError
from oac_blocks.functions import Computation

#: The most values in a round of streams alone. A node reads as many again ahead of the round.
STREAM_ROUND = 2**17
_REPORT_SECONDS = 0.01


class StreamFeed(Feed):
    """Holds the part of a stream that has arrived and is still to be sent.

    Value i of this stream is combined with value i of every other. Another thread calls `put` and
    `end`, and is held back by `wait_for_room`, so memory does not grow with the stream.

    Attributes:
        failure: why the stream broke off, if it did. It may quote a value, so it stays here.
    """

    kind = "stream"

    def __init__(self, node: int) -> None:
        super().__init__(node)
        # A restarted stream would begin at its first value again, so it must not pass for this one.
        self.label = secrets.token_hex(8)
        self.failure: InputError | None = None
        self._changed = threading.Condition()
        self._unchecked: list[np.ndarray] = []
        self._starts: list[int] = []
        self._parts: list[np.ndarray] = []
        self._put, self._checked, self._wanted = 0, 0, 2 * STREAM_ROUND
        self._has_ended = False
        self._call: say.Call | None = None
        self._begin: say.Begin | None = None
        self._reported: say.Holding | None = None
        self._reported_at = 0.0

    def wait_for_room(self, timeout: float | None = None) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self._put < self._wanted, timeout)

    def put(self, values: np.ndarray) -> None:
        with self._changed:
            if len(values) and not self._has_ended:
                self._unchecked.append(np.array(values, np.float64))
                self._put += len(values)

    def end(self, failure: InputError | None = None) -> None:
        """No more will come. What has been put is still sent."""
        with self._changed:
            self._has_ended, self.failure = True, self.failure or failure

    def joined(self, configuration: say.Configure, send: Callable[[say.Message], None]) -> None:
        super().joined(configuration, send)
        self._call = None

    def handle(self, message: say.Message) -> None:
        if isinstance(message, say.Call):
            self._call, self._reported, self._reported_at = message, None, 0.0
            spent = max(bisect.bisect_right(self._starts, message.position) - 1, 0)
            del self._starts[:spent], self._parts[:spent]
            with self._changed:
                self._wanted = message.position + max(message.rows, STREAM_ROUND) + STREAM_ROUND
                self._changed.notify_all()
        elif isinstance(message, say.Begin):
            self._call, self._begin = None, message

    def poll(self, computation: Computation) -> None:
        if time.monotonic() < self._reported_at + _REPORT_SECONDS:
            return
        self._reported_at = time.monotonic()
        with self._changed:
            fresh, self._unchecked = self._unchecked, []
        if fresh:
            self._keep(np.concatenate(fresh), computation)
        with self._changed:
            has_ended = self._has_ended and not self._unchecked
        if not self._call:
            return
        needed = self._call.position + max(self._call.rows, 1)
        if self.failure and has_ended and needed > self._checked:
            reason = "Its stream could not be read, or held a value that cannot be sent."
            self._send(say.Failed(reason, bad_input=True))
            raise self.failure
        holding = say.Holding(self._checked, has_ended, has_ended and self.failure is not None)
        if holding != self._reported:
            self._send(holding)
            self._reported = holding

    def _read(self, first_row: int, rows: int) -> np.ndarray | None:
        begin = self._begin
        if not (begin and begin.covers(first_row, rows)):
            return None
        start = begin.position + first_row - begin.first_row
        first = bisect.bisect_right(self._starts, start) - 1
        if first < 0 or start + rows > self._checked:
            return None
        last = bisect.bisect_left(self._starts, start + rows)
        pieces = zip(self._starts[first:last], self._parts[first:last], strict=True)
        return np.concatenate([part[max(start - at, 0) : start + rows - at] for at, part in pieces])

    def _keep(self, values: np.ndarray, computation: Computation) -> None:
        """Keep the values up to the first that cannot be sent. That one ends the stream."""

        def refusal(count: int) -> str | None:
            if np.isinf(values[:count]).any():
                return "It is infinite. Use NaN for a missing value."
            try:
                computation.levels(values[:count], self._node)
            except InputError as error:
                return str(error)
            return None

        if refusal(len(values)):
            good = bisect.bisect_left(range(len(values)), True, key=lambda i: bool(refusal(i + 1)))
            place = f"Value {self._checked + good + 1:,} of the stream"
            with self._changed:
                self.failure = InputError(f"{place} cannot be sent. {refusal(good + 1)}")
                self._has_ended, self._unchecked, values = True, [], values[:good]
        if len(values):
            self._starts.append(self._checked)
            self._parts.append(values)
            self._checked += len(values)
