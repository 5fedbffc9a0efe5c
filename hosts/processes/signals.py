"""Turns Ctrl-C and the like into a request to stop, so that a host can end in good order."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE_SECONDS = 5.0


@contextmanager
def stop_on_signal(stop: threading.Event) -> Iterator[None]:
    """Inside the block, a signal sets `stop`. One that comes much later raises `KeyboardInterrupt`.

    A second press of Ctrl-C in haste must not cut short the silencing of the radios.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    asked_at: list[float] = []

    def handle(*_: object) -> None:
        asked_at.append(time.monotonic())
        if asked_at[-1] > asked_at[0] + _PATIENCE_SECONDS:
            raise KeyboardInterrupt
        stop.set()

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)
    earlier = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
