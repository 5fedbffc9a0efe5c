"""The host process of a program's node. Run as a module, with a socket and the parent's id.

Without a parent, the socket is a listening one: the host then serves one program after another,
until the run ends.
"""

import itertools
import logging
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import zmq

from hosts.control.messages import Leaving, Stop
from hosts.control.sockets import ConnectionLost, Spoke
from hosts.processes.gc_tuning import short_collections
from hosts.processes.signals import stop_on_signal
from hosts.rounds import requests
from hosts.rounds.line import ProgramLine
from hosts.rounds.program_feed import ProgramFeed
from hosts.rounds.spool import Spool
from oac_blocks.errors import InputError, RunError

_LEAVE_SECONDS = 5.0


class NodeHost:
    """The host of a node whose values come from a program.

    The main thread serves the radio and the receiver. A second one listens to the program.
    """

    def __init__(self, end: socket.socket, parent: int | None) -> None:
        self._listener = None if parent else end
        self._program = ProgramLine(end if parent else end.accept()[0], parent)
        if parent:
            logging.getLogger().addHandler(self._program)
        self._stop, self._has_closed = threading.Event(), False

    def run(self) -> None:
        asked, error = self._program.requests(), None
        for first, _ in itertools.islice(asked, 1):
            try:
                self._serve(first, asked)
            except (InputError, RunError) as failure:
                error = failure
                print(failure, file=sys.stderr)
        self._program.tell(requests.Ended(error))
        self._program.finish()

    def _serve(self, first: requests.BeNode, asked: Iterator[tuple[Any, Spool | None]]) -> None:
        from hosts.transmitter.node import Node
        from hosts.transmitter.process import serve_until_the_end

        feed = ProgramFeed(first.node, lambda message: self._program.tell(message))
        threading.Thread(target=self._listen, args=(feed, asked), daemon=True).start()

        def join(spoke: Spoke) -> None:
            Node(first.node, spoke, first.uri, first.limits, feed).serve(self._stop.is_set)
            if self._stop.is_set() and self._has_closed:
                _take_leave(spoke)
            elif self._stop.is_set():
                raise RunError("Its program failed, or was stopped. The radio is silent.")

        with stop_on_signal(self._stop), short_collections(), zmq.Context() as context:
            serve_until_the_end(context, first.endpoint, first.keys, join)

    def _listen(self, feed: ProgramFeed, asked: Iterator[tuple[Any, Spool | None]]) -> None:
        try:
            self._answer(feed, asked)
            while self._listener:
                earlier, self._program = (
                    self._program,
                    ProgramLine(self._listener.accept()[0], None),
                )
                earlier.hang_up()
                self._answer(feed, self._program.requests())
        finally:
            self._stop.set()

    def _answer(self, feed: ProgramFeed, asked: Iterator[tuple[Any, Spool | None]]) -> None:
        for request, spool in asked:
            if isinstance(request, requests.Close):
                self._has_closed = not request.is_interrupted
                return
            if isinstance(request, requests.BeNode) and feed.welcome:
                self._program.tell(feed.welcome)
            elif isinstance(request, requests.Send) and spool:
                try:
                    feed.submit(request, spool)
                    self._program.tell(requests.Accepted(request.round))
                except InputError as error:
                    self._program.tell(requests.Refused(error))


def _take_leave(spoke: Spoke) -> None:
    """Stay connected until the receiver has heard, or it would take this node for a dead one."""
    spoke.send(Leaving())
    deadline = time.monotonic() + _LEAVE_SECONDS
    with suppress(ConnectionLost):
        while time.monotonic() < deadline and not isinstance(spoke.receive(0.1), Stop):
            pass


if __name__ == "__main__":
    NodeHost(socket.socket(fileno=int(sys.argv[1])), int(sys.argv[2]) or None).run()
