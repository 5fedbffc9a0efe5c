"""Where the levels of a node's frame come from: the receiver's order, or the node's own values."""

import logging
from collections.abc import Callable

import numpy as np

from hosts.control.messages import Message, Payload, Sent
from hosts.rounds.feed import Feed
from oac_blocks.errors import InputError
from oac_blocks.functions import Computation

log = logging.getLogger("oac")

_CHECKED_ROWS = 2**16


class NodeValues:
    """The source of one node's levels. With a `feed`, its values never leave this host."""

    def __init__(self, node: int, feed: Feed | None, send: Callable[[Message], None]) -> None:
        self._node, self._feed, self._send = node, feed, send

    def check(self, computation: Computation) -> None:
        """Refuse a value that cannot be sent, before anything is."""
        feed = self._feed
        if not feed:
            return
        try:
            for start in range(0, feed.rows, _CHECKED_ROWS):
                computation.levels(feed.read(start, start + _CHECKED_ROWS)[0], self._node)
        except InputError as error:
            if error.__cause__:  # a plug-in's fault, and not the table's
                raise
            log.warning("%s", error)  # it quotes a value, so it stays on this host
            raise InputError(
                "Its values are not levels. Set input.range = [lowest, highest]."
            ) from None

    def levels(self, computation: Computation, frame: int, payload: Payload) -> np.ndarray | None:
        """The levels to send in `frame`; None if the node does not have those rows."""
        if self._feed and payload.rows:
            values = self._feed.read(payload.first_row, payload.first_row + payload.rows)[0]
            levels = computation.levels(values, self._node)
            absent = np.packbits(np.isnan(values)).tobytes()
            self._send(Sent(frame, absent, computation.clipped(values, self._node)))
        else:
            kind = np.dtype(computation.level_type).newbyteorder("<")
            levels = np.frombuffer(payload.levels, kind, len(payload.levels) // kind.itemsize)
        return levels if len(levels) == payload.rows else None
