"""The data part of the nodes' orders, and what nodes with their own values report back."""

import numpy as np

from hosts.control.messages import Payload, Sent
from hosts.experiment.batches import Batch
from hosts.receiver.roster import Member, Roster


class Dispatch:
    """Tells each node which rows a frame carries.

    A node gets its levels with the order, unless it holds its own values. Such a node answers with
    `Sent`, and the frame cannot be decoded until it has.
    """

    def __init__(self, roster: Roster, nodes: int) -> None:
        self._nodes = nodes
        self._awaited: dict[int, tuple[Batch, set[int]]] = {}
        roster.on(Sent, self._sent)

    def payload(self, frame: int, batch: Batch, node: int, member: Member) -> Payload:
        """What `node` is to send of `batch` in `frame`."""
        levels = b""
        if member.rows is not None:
            self._awaited.setdefault(frame, (batch, set()))[1].add(node)
        elif batch.levels is not None:
            own = batch.levels[node]
            levels = own.astype(own.dtype.newbyteorder("<"), copy=False).tobytes()
        density = batch.coded.layout.density if batch.coded else None
        return Payload(batch.first_row, batch.rows, levels, density)

    def close(self, frame: int) -> bool:
        """The frame has been received. True if every node that had to report on it has."""
        awaited = self._awaited.pop(frame, None)
        return not (awaited and awaited[1])

    def _sent(self, node: int, message: Sent) -> None:
        if message.frame not in self._awaited:
            return
        batch, unreported = self._awaited[message.frame]
        absent = np.unpackbits(np.frombuffer(message.absent, np.uint8))[: batch.rows]
        if node in unreported and len(absent) == batch.rows:
            batch.mark_absent(node, self._nodes, absent.astype(bool))
            batch.clipped[node] = min(message.clipped, batch.rows)
            unreported.remove(node)
