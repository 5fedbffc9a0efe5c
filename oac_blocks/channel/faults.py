"""When each of `channel.faults` strikes, in the receiver's count of samples."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from oac_blocks.channel.settings import Fault
from oac_blocks.errors import require

_MOST_NAMED = 3


class FaultEvent(NamedTuple):
    """A fault's start, or the end of a mute. `samples` is the fault's duration."""

    time: int
    kind: str
    node: int
    samples: int
    fault: Fault


class FaultSchedule:
    """The faults in order. None is due until `begin` has said where the first data lie."""

    def __init__(self, faults: Sequence[Fault], nodes: int, sample_rate: float) -> None:
        for fault in faults:
            require(
                0 <= fault.node < nodes,
                f"channel.faults names node {fault.node}; the nodes are 0 to {nodes - 1}.",
            )
        self._faults, self._rate = sorted(faults, key=lambda fault: fault.at), sample_rate
        self._origin: int | None = None
        self._overflows: deque[FaultEvent] = deque()
        self._events: deque[FaultEvent] = deque()
        self._shadows: list[FaultEvent] = []
        #: Underflows that fell due while their node was not streaming.
        self.missed: list[Fault] = []

    @property
    def awaits_data(self) -> bool:
        """Whether there are faults, and it is not yet known when they strike."""
        return self._origin is None and bool(self._faults)

    def begin(self, origin: int) -> None:
        """Time the faults from the receiver's sample `origin`."""
        self._origin, events = origin, []
        for fault in self._faults:
            time = origin + round(fault.at * self._rate)
            samples = max(round(fault.seconds * self._rate), 1)
            events.append(FaultEvent(time, fault.kind, fault.node, samples, fault))
            if fault.kind == "mute":
                events.append(FaultEvent(time + samples, "unmute", fault.node, 0, fault))
        for event in sorted(events, key=lambda event: event.time):
            (self._overflows if event.kind == "overflow" else self._events).append(event)

    def dropped(self, time: int, count: int) -> int:
        """How many samples overflows will drop while `count` are delivered from `time` on."""
        end = time + count
        for overflow in self._overflows:
            if overflow.time >= end:
                break
            end += overflow.samples
        return end - time - count

    def overflow_before(self, end: int) -> FaultEvent | None:
        """Take the next overflow, if it begins before sample `end`."""
        is_due = self._overflows and self._overflows[0].time < end
        return self._overflows.popleft() if is_due else None

    def due(self, end: int) -> Iterator[FaultEvent]:
        """Take the other events before sample `end`. Shadows are kept for `shade`."""
        while self._events and self._events[0].time < end:
            event = self._events.popleft()
            if event.kind == "shadow":
                self._shadows.append(event)
            else:
                yield event

    def shade(self, gains: np.ndarray, time: int, knots: np.ndarray) -> np.ndarray:
        """`gains` (nodes, knots) under the shadows, at `knots` samples from `time`.

        A shadow sinks and lifts on a raised cosine in dB, and shadows that overlap add.
        """
        if not self._shadows:
            return gains
        gains = gains.copy()
        for shadow in list(self._shadows):
            fault, seconds = shadow.fault, (time + knots - shadow.time) / self._rate
            left = 2 * fault.ramp + fault.seconds - seconds
            progress = np.clip(np.minimum(seconds, left) / fault.ramp, 0, 1)
            depth_db = fault.depth_db * np.sin(math.pi / 2 * progress) ** 2
            gains[fault.node] *= 10 ** (-depth_db / 20)
            if left[0] <= 0:
                self._shadows.remove(shadow)
        return gains

    def warning(self, time: int) -> str | None:
        """Names the faults that have not struck by sample `time`, if there are any."""
        if self._origin is None:
            idle, cause = self._faults, "no data were seen on the air."
        else:
            waiting = [*self._overflows, *self._events]
            idle = [event.fault for event in waiting if event.kind != "unmute"]
            seconds = max(time - self._origin, 0) / self._rate
            cause = (
                f"the air stopped {seconds:.3g} s after the first data. Send more values, or "
                "lower `at`."
            )
        reasons = [(idle, cause), (self.missed, "the node was not streaming.")]
        sentences = [f"{_named(faults)} never struck: {why}" for faults, why in reasons if faults]
        return " ".join(sentences) or None


def _named(faults: Sequence[Fault]) -> str:
    first = sorted(faults, key=lambda fault: fault.at)[:_MOST_NAMED]
    names = ", the ".join(f"{fault.kind} at {fault.at:g} s" for fault in first)
    more = len(faults) - len(first)
    return f"The {names}" + (f" and {more:,} more of channel.faults" if more else "")
