"""Detects that a receiving Pluto has dropped samples.

Its overflow flag is cleared by the kernel at every refill, so it is of use only just before one,
and reading it takes two round trips. So the host's clock says when the queue may be full, and the
flag is read only then.
"""

import time
from collections.abc import Callable

#: The most by which a radio's sample clock may be slower than the host's clock, as a fraction.
_CLOCK_TOLERANCE = 2e-4
#: The flag is read once the queue may be within this many buffers of full.
_MARGIN_BUFFERS = 3


class OverflowDetector:
    """Detects a receive overflow, from the radio's flag and from its backlog.

    The backlog is the time passed, less the samples' that were read.

    `flag` reads and clears the radio's flag. A radio `keeps_time` unless it is a virtual Pluto in
    virtual time, whose samples wait for the host.
    """

    def __init__(
        self,
        buffer_seconds: float,
        buffers: int,
        flag: Callable[[], bool],
        keeps_time: bool,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._buffer_seconds, self._buffers = buffer_seconds, buffers
        self._flag, self._keeps_time, self._clock = flag, keeps_time, clock
        self._backlog, self._checked_at = 0.0, clock()

    @property
    def seconds_behind(self) -> float:
        """The backlog at the last check. A radio that waits for its host has none."""
        return self._backlog * self._buffer_seconds if self._keeps_time else 0.0

    def has_overflowed(self) -> bool:
        """Call just before each refill. Whether samples were dropped since the last call."""
        earlier, self._checked_at = self._checked_at, self._clock()
        passed = (self._checked_at - earlier) / self._buffer_seconds * (1 - _CLOCK_TOLERANCE)
        self._backlog = max(self._backlog + passed - 1, 0.0)
        if self._backlog < self._buffers - _MARGIN_BUFFERS:
            return False
        # A pause just before a refill leaves no flag, but its length alone may be proof.
        overflowed = self._flag() or (self._keeps_time and passed > self._buffers + 1)
        if self._backlog > self._buffers:
            # Without an overflow there can be no such backlog, so the estimate starts afresh.
            self._backlog = self._buffers if overflowed else 0.0
        return overflowed
