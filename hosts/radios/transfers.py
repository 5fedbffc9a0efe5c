"""Moves a radio's buffers in a thread, so that the time on USB overlaps the host's computation."""

import threading
from collections.abc import Callable
from queue import Empty, SimpleQueue


class TransferThread:
    """A thread that runs a radio's buffer transfers, one at a time.

    libiio releases the GIL for as long as one lasts.
    """

    def __init__(self) -> None:
        self._transfers: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._begun: SimpleQueue[None] = SimpleQueue()
        self._ended: SimpleQueue[None] = SimpleQueue()
        self._is_busy = False
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=self._work, name="radio", daemon=True)
        self._thread.start()

    def begin(self, transfer: Callable[[], None]) -> None:
        """Start `transfer`. The one before it must have been waited for."""
        self._is_busy = True
        self._transfers.put(transfer)
        # This hands over the GIL, for which the thread could otherwise wait 5 ms.
        self._begun.get()

    def wait(self, timeout: float | None = None) -> None:
        """Wait for the transfer under way, for at most `timeout` seconds. Its failure is raised."""
        if self._is_busy:
            try:
                self._ended.get(timeout=timeout)
            except Empty:
                return
            self._is_busy = False
        if self._failure:
            raise self._failure

    def close(self) -> None:
        """Let the transfer under way end, as libiio's timeout ensures. Safe to call twice."""
        self._transfers.put(None)
        self._thread.join()

    def _work(self) -> None:
        while transfer := self._transfers.get():
            self._begun.put(None)
            try:
                transfer()
            except BaseException as error:
                self._failure = error
            self._ended.put(None)
