"""What a node's host asks of the source of its own values."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from hosts.control.messages import Begin, Configure, Message
from oac_blocks.functions import Computation
from oac_blocks.tables.table import Table


class Feed:
    """A node's own values, from a file, or from a program or a stream as the run goes on.

    The host calls these methods from the thread that writes to the radio, so none may wait.

    Attributes:
        kind, rows, label: what the node says of its values when it joins.
    """

    kind: Literal["", "program", "stream"] = ""
    rows, label = 0, ""
    _send: Callable[[Message], None]

    def __init__(self, node: int) -> None:
        self._node = node

    def joined(self, configuration: Configure, send: Callable[[Message], None]) -> None:
        """The radio is open, and `send` reaches the receiver."""
        self._send = send

    def handle(self, message: Message) -> None:
        """Take one of the receiver's messages about rounds."""
        raise NotImplementedError

    def poll(self, computation: Computation) -> None:
        """Notice new values and passed deadlines. It is called often, once the node has joined."""

    def read(self, start: int, stop: int) -> np.ndarray:
        """The values (1, n) for these rows of the run; empty if the node has none for them."""
        values = self._read(start, stop - start)
        return np.empty((1, 0)) if values is None else values[None]

    def _read(self, first_row: int, rows: int) -> np.ndarray | None:
        raise NotImplementedError


class TableFeed(Feed):
    """A node's values from a file. Its rows are the run's, unless a round says otherwise."""

    def __init__(self, node: int, table: Table) -> None:
        super().__init__(node)
        self._table, self._shift = table, 0
        self.rows, self.label = table.rows, table.label

    def handle(self, message: Message) -> None:
        if isinstance(message, Begin):
            self._shift = message.position - message.first_row

    def _read(self, first_row: int, rows: int) -> np.ndarray:
        return self._table.read(first_row + self._shift, first_row + self._shift + rows)[0]
