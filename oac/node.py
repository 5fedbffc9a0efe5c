"""One node of an over-the-air computation, for the program that holds that node's values."""

import math
import operator
from collections.abc import Sequence
from types import TracebackType

import numpy as np
from numpy.typing import ArrayLike

from hosts.experiment import LOOPBACK
from hosts.radios.pluto_errors import checked_uri
from hosts.rounds import requests
from hosts.rounds.host_process import HostProcess
from hosts.rounds.node_client import NODE_HOST, NodeClient
from hosts.rounds.spool import Spool, spooled
from hosts.transmitter.limits import Limits, checked_limits, checked_receiver
from oac.api import File, require_not_imported
from oac_blocks.errors import InputError, require, require_between
from oac_blocks.iq.paths import optional_path


class Node:
    """A transmitter whose values come from this program, and leave it over the air alone.

    It is a context manager. Entering it joins the receiver at `connect`, which is a `Testbed` with
    `bind`; leaving it waits for what was sent, and silences the radio. The other arguments are the
    options of `oac tx`. Each call of `send` or `allreduce` is one round.

    The radio is served by a process of its own, so the program may compute as it likes between
    rounds. Use a Node from one thread at a time.
    """

    def __init__(
        self,
        node: int,
        connect: str,
        radio: str | None = None,
        *,
        max_gain_db: float = Limits.max_gain_db,
        band: Sequence[float] = Limits.band_hz,
        plugins: Sequence[str] = (),
        key: File | None = None,
        receiver_key: File | None = None,
        insecure: bool = False,
        wait: float = Limits.wait_seconds,
    ) -> None:
        node = _whole("node", node)
        require_between("node", node, 0, 1023)
        require(isinstance(connect, str), "connect is the receiver's endpoint, as text.")
        uri = None if radio is None or radio.strip().lower() == LOOPBACK else checked_uri(radio)
        limits = checked_limits(max_gain_db, band, plugins, wait)
        files = optional_path(key), optional_path(receiver_key)
        endpoint, keys = checked_receiver(connect, *files, insecure)
        self._request = requests.BeNode(node, endpoint, uri, limits, keys)
        self._host: HostProcess | None = None
        self._client: NodeClient | None = None

    @property
    def nodes(self) -> int:
        """The number of nodes in the receiver's experiment."""
        return self._joined().nodes

    @property
    def round(self) -> int:
        """The round of the next call, from 0. A restarted program resumes from here."""
        return self._joined().round

    @property
    def senders(self) -> tuple[int, ...]:
        """The nodes whose values are in the latest result."""
        return self._joined().senders

    def __enter__(self) -> "Node":
        require(self._host is None, "This Node is already open.")
        require_not_imported()
        host = HostProcess(NODE_HOST, self._request.uri)
        try:
            self._client = NodeClient(host, self._request)
        except BaseException:
            host.close()
            raise
        self._host = host
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        if not self._host:
            return
        try:
            if error is None:
                self.flush()
        finally:
            host, self._host = self._host, None
            host.close(is_interrupted=error is not None)

    def send(
        self, values: ArrayLike, *, round: int | None = None, timeout: float | None = None
    ) -> None:
        """Give this node's values for the next round, and return at once.

        `values` has any shape, the same at every node; NaN sits the node out of one value. `round`
        names the round instead, and skips any before it. `timeout` is how many seconds the receiver
        may take to ask for the values, by default `wait`.

        If the round fails, that is logged, and raised by `flush` or on leaving the block.
        """
        self._open().send(*self._prepared(values, round, timeout, wants_result=False))

    def allreduce(
        self, values: ArrayLike, *, round: int | None = None, timeout: float | None = None
    ) -> np.ndarray:
        """As `send`, then wait for the experiment's function of all the nodes' values.

        The result is float64, in the shape of `values`. Raises `RunError` if the round fails or
        goes on without this node; the Node stays open for the next round.
        """
        return self._open().result(*self._prepared(values, round, timeout, wants_result=True))

    def flush(self) -> None:
        """Wait until all that was sent has crossed the air. Raises `RunError` if a round failed."""
        self._open().flush()

    def _joined(self) -> NodeClient:
        if self._client is None:
            raise InputError("The Node has not been opened. Use it in a `with` block.")
        return self._client

    def _open(self) -> NodeClient:
        require(self._host is not None, "The Node is not open. Use it inside its `with` block.")
        return self._joined()

    def _prepared(
        self, values: ArrayLike, number: int | None, timeout: float | None, wants_result: bool
    ) -> tuple[requests.Send, Spool]:
        number = self.round if number is None else _whole("round", number)
        require_between("round", number, 0, 2**60)
        require(
            number >= self.round,
            f"Round {number} is past: this node's next is {self.round}. Resume from `node.round`.",
        )
        timeout = self._request.limits.wait_seconds if timeout is None else timeout
        require_between("timeout", timeout, 0, math.inf)
        spool, shape = spooled(values)
        return requests.Send(number, shape, wants_result, timeout), spool


def _whole(name: str, number: int) -> int:
    try:
        return operator.index(number)
    except TypeError:
        raise InputError(f"{name} is {number!r}. Give a whole number.") from None
