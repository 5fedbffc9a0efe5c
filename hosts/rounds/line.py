"""The private connection between a program and its host process: a Unix socket."""

import logging
import os
import queue
import socket
import threading
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from hosts.rounds.requests import Logged
from hosts.rounds.spool import Spool

_WATCH_SECONDS = 0.2
_MOST_UNREAD = 1000


class Line:
    """One end of the connection between a program and its host process.

    It carries objects, and spools as open files.
    """

    def __init__(self, end: socket.socket) -> None:
        self._socket, self._connection = end, Connection(os.dup(end.fileno()))

    def send(self, message: object, spool: Spool | None = None) -> None:
        self._connection.send((message, spool is not None))
        if spool:
            socket.send_fds(self._socket, [b"\0"], [spool.descriptor])

    def poll(self, timeout: float | None) -> bool:
        return self._connection.poll(timeout)

    def receive(self) -> tuple[Any, Spool | None]:
        """Raises `EOFError` or `OSError` once the other end has gone."""
        message, has_spool = self._connection.recv()
        if not has_spool:
            return message, None
        descriptors = socket.recv_fds(self._socket, 1, 1)[1]
        if not descriptors:
            raise EOFError
        return message, Spool(descriptors[0])

    def close(self) -> None:
        self._connection.close()
        self._socket.close()


class ProgramLine(logging.Handler):
    """The host's end of the connection to its program.

    Telling the program something never waits, however busy the program is.

    It is also the host's log handler, so that warnings reach the program's own `logging`.
    `parent` is the program's process id, if the host is to end with it.
    """

    def __init__(self, end: socket.socket, parent: int | None) -> None:
        super().__init__()
        self._line, self._parent = Line(end), parent
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()

    def requests(self) -> Iterator[tuple[Any, Spool | None]]:
        """The program's requests, until it has gone."""
        # A program's forked children keep its socket open, so the parent is watched as well.
        with suppress(EOFError, OSError):
            while not self._is_orphan:
                if self._line.poll(_WATCH_SECONDS):
                    yield self._line.receive()

    def tell(self, message: object) -> None:
        self._outbox.put(message)

    def emit(self, record: logging.LogRecord) -> None:
        if self._outbox.qsize() < _MOST_UNREAD:
            self.tell(Logged(record.levelno, record.getMessage()))

    def finish(self) -> None:
        """Wait until all that was told has been written, or the program has gone."""
        self._outbox.put(None)
        while self._writer.is_alive() and not self._is_orphan:
            self._writer.join(_WATCH_SECONDS)

    def hang_up(self) -> None:
        self.finish()
        self._line.close()

    @property
    def _is_orphan(self) -> bool:
        return self._parent is not None and os.getppid() != self._parent

    def _write(self) -> None:
        with suppress(OSError):
            while (message := self._outbox.get()) is not None:
                self._line.send(message)
