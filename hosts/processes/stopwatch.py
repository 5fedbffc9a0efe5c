"""Measures a wait without the time for which this process was paused."""

import time

#: A waiting host looks at its stopwatch many times in this long, unless it is paused.
_LONGEST_TICK_SECONDS = 1.0


class Stopwatch:
    """The time waited since it was made, so that Ctrl-Z does not use up a timeout."""

    def __init__(self) -> None:
        self._read_at, self._seconds = time.monotonic(), 0.0

    def seconds(self) -> float:
        now = time.monotonic()
        self._seconds += min(now - self._read_at, _LONGEST_TICK_SECONDS)
        self._read_at = now
        return self._seconds
