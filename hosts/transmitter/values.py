"""Where the levels of a node's frame come from: the receiver's order, or the node's own values."""

import logging
from collections.abc import Callable

import numpy as np

from hosts.control.messages import Message, Payload, Sent
from oac_blocks.errors import InputError
from oac_blocks.functions import Computation
from oac_blocks.tables.table import Table

log = logging.getLogger("oac")

_CHECKED_ROWS = 2**16


class NodeValues:
    """The source of one node's levels. With a `table`, its values never leave this host."""

    def __init__(self, node: int, table: Table | None, send: Callable[[Message], None]) -> None:
        self._node, self._table, self._send = node, table, send

    def check(self, computation: Computation) -> None:
        """Refuse a value that cannot be sent, before anything is."""
        table = self._table
        if not table:
            return
        try:
            for start in range(0, table.rows, _CHECKED_ROWS):
                computation.levels(table.read(start, start + _CHECKED_ROWS)[0], self._node)
        except InputError as error:
            if error.__cause__:  # a plug-in's fault, and not the table's
                raise
            log.warning("%s", error)  # it quotes a value, so it stays on this host
            raise InputError(
                "Its values are not levels. Set input.range = [lowest, highest]."
            ) from None

    def levels(self, computation: Computation, frame: int, payload: Payload) -> np.ndarray | None:
        """The levels to send in `frame`; None if the node does not have those rows."""
        if self._table and payload.rows:
            values = self._table.read(payload.first_row, payload.first_row + payload.rows)[0]
            levels = computation.levels(values, self._node)
            absent = np.packbits(np.isnan(values)).tobytes()
            self._send(Sent(frame, absent, computation.clipped(values, self._node)))
        else:
            kind = np.dtype(computation.level_type).newbyteorder("<")
            levels = np.frombuffer(payload.levels, kind, len(payload.levels) // kind.itemsize)
        return levels if len(levels) == payload.rows else None
