"""A program's side of its node: hands arrays to the host, and collects how their rounds ended."""

import logging

import numpy as np

from hosts.rounds import requests
from hosts.rounds.host_process import HostConnection
from hosts.rounds.spool import Spool
from oac_blocks.errors import RunError

log = logging.getLogger("oac")

NODE_HOST = "hosts.rounds.node_host"
#: Rounds that a program may be ahead of the air. Each keeps a temporary file open.
_MOST_WAITING = 64


class NodeClient:
    """A program's handle on its node's host process.

    Making one waits until the node has joined its receiver.

    Attributes:
        round: the round that the next array is for.
        senders: the nodes of the latest round in which this one sent.
    """

    def __init__(self, host: HostConnection, request: requests.BeNode) -> None:
        self._host = host
        self._waiting: set[int] = set()
        self._awaited: dict[int, requests.Finished | None] = {}
        self._first_failure, self._failures = "", 0
        self.senders: tuple[int, ...] = ()
        host.ask(request)
        while not isinstance(joined := self._hear(), requests.Joined):
            pass
        self.nodes, self.round = joined.nodes, joined.round

    def send(self, request: requests.Send, spool: Spool) -> None:
        """Give the host an array. Its round is used up unless that raises."""
        while len(self._waiting) >= _MOST_WAITING:
            self._hear()
        self._host.ask(request, spool)
        self._waiting.add(request.round)
        earlier, self.round = self.round, request.round + 1
        while (answer := self._hear()) != requests.Accepted(request.round):
            if isinstance(answer, requests.Refused):
                self._waiting.discard(request.round)
                self.round = earlier
                raise answer.error

    def result(self, request: requests.Send, spool: Spool) -> np.ndarray:
        """Send an array, and wait for its round's result."""
        self._awaited[request.round] = None
        try:
            self.send(request, spool)
            while not (finished := self._awaited[request.round]):
                self._hear()
        finally:
            del self._awaited[request.round]
        if finished.failure:
            raise RunError(_failed(finished))
        return spool.array(request.shape, start=int(np.prod(request.shape)))

    def flush(self) -> None:
        """Wait for the rounds of all the arrays, and raise if any has failed unreported."""
        while self._waiting:
            self._hear()
        failures, self._failures = self._failures, 0
        if failures:
            more = f" {failures - 1} later rounds failed too." if failures > 1 else ""
            raise RunError(self._first_failure + more)

    def _hear(self) -> object:
        message = self._host.hear()
        if isinstance(message, requests.Ended):
            self._waiting.clear()
            raise message.error or RunError("The receiver has ended the run. The radio is silent.")
        if isinstance(message, requests.Finished) and message.round in self._waiting:
            self._waiting.remove(message.round)
            self.senders = message.senders or self.senders
            if message.round in self._awaited:
                self._awaited[message.round] = message
            elif message.failure:
                log.warning("%s", _failed(message))
                self._first_failure = self._first_failure if self._failures else _failed(message)
                self._failures += 1
        return message


def _failed(finished: requests.Finished) -> str:
    return f"Round {finished.round} failed for this node. {finished.failure}"
