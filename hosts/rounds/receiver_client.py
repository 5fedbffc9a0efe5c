"""A program's side of its receiver: asks the host for rounds, and reads their results."""

from typing import Any

import numpy as np

from hosts.results.summary import Summary
from hosts.rounds import requests
from hosts.rounds.host_process import HostProcess
from hosts.rounds.spool import Spool
from oac_blocks.errors import RunError


class ReceiverClient:
    """A program's handle on its receiver's host process.

    Making one starts the host, and waits until it listens. The nodes join while time passes.

    Attributes:
        endpoint: the one that was bound, with its port filled in.
        round: the number of the next round.
        senders: the nodes whose values are in the latest result.
    """

    def __init__(self, request: requests.BeReceiver) -> None:
        self._host, self.is_open = HostProcess("hosts.rounds.receiver_host"), True
        self.round = 0
        self.senders: tuple[int, ...] = ()
        self.endpoint: str = self._ask(request).endpoint

    @property
    def final_summary(self) -> Summary | None:
        """Set once the host has ended, if its run got as far as a folder."""
        return self._host.ended.summary if self._host.ended else None

    def summary(self) -> Summary:
        if self.is_open:
            return self._ask(requests.Summarise())
        if not self.final_summary:
            raise RunError("There is no summary: the run ended before its nodes had joined.")
        return self.final_summary

    def compute(
        self, request: requests.Receive | requests.Aggregate, spool: Spool, start: int = 0
    ) -> np.ndarray:
        """The result, which the host writes to `spool` from `start` on."""
        answer = self._ask(request, spool)
        self.round = answer.round
        if isinstance(answer, requests.Refused):
            raise answer.error
        self.senders = answer.senders
        return spool.array(answer.shape, start)

    def close(self, is_interrupted: bool = False) -> None:
        if self.is_open:
            self.is_open = False
            self._host.close(is_interrupted)

    def _ask(self, request: object, spool: Spool | None = None) -> Any:
        try:
            self._host.ask(request, spool)
            answer = self._host.hear()
            if isinstance(answer, requests.Ended):
                raise answer.error or RunError("The receiver's host was stopped by a signal.")
        except BaseException:
            self.close(is_interrupted=True)
            raise
        return answer
