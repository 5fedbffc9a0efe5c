"""The transmitter block: `oac tx` inside a flowgraph."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import zmq

from hosts.blocks.feed_sink import FeedSink
from hosts.blocks.fields import path_field, radio_uri
from hosts.blocks.hosted import HostedBlock
from hosts.control.sockets import Spoke
from hosts.rounds.stream_feed import StreamFeed
from hosts.transmitter.limits import Limits, checked_limits, checked_receiver
from hosts.transmitter.node import Node
from hosts.transmitter.process import own_values, serve_until_the_end
from oac_blocks.errors import require, require_between
from oac_blocks.tables.table import Table


class Transmitter(HostedBlock):
    """One node's host as a source block.

    The arguments are the options of `oac tx`. Its output is what the radio is given.

    The host never waits for a slow reader, which misses samples instead. With `input_port`, it
    takes the node's values as a stream of float32, and holds back a source that outruns the air.
    """

    def __init__(
        self,
        node: int,
        radio: str,
        connect: str,
        *,
        input: Path | str | None = None,
        column: str | None = None,
        max_gain_db: float = Limits.max_gain_db,
        band: Sequence[float] = Limits.band_hz,
        plugins: Sequence[str] = (),
        key: Path | str | None = None,
        receiver_key: Path | str | None = None,
        insecure: bool = False,
        wait: float = Limits.wait_seconds,
        input_port: bool = False,
    ) -> None:
        self._node, self._uri = node, radio_uri(radio)
        require_between("node", node, 0, 1023)
        self._limits = checked_limits(max_gain_db, band, plugins, wait)
        values = path_field(input)
        require(bool(values) or not column, "column needs an input file.")
        require(not (values and input_port), "Give an input file or the input port, not both.")
        files = path_field(key), path_field(receiver_key)
        self._endpoint, self._keys = checked_receiver(connect, *files, insecure)
        self._values: Table | StreamFeed | None = (
            own_values(values, column, self._keys) if values else None
        )
        self._sink = None
        if input_port:
            self._values = StreamFeed(node)
            self._sink = FeedSink(self._values)
        super().__init__(np.complex64, sink=self._sink)

    def serve(self) -> None:
        try:
            with zmq.Context() as context:
                serve_until_the_end(
                    context, self._endpoint, self._keys, self._join, self._values is not None
                )
        finally:
            if self._sink:
                self._sink.is_closed = True

    def _join(self, spoke: Spoke) -> None:
        node = Node(self._node, spoke, self._uri, self._limits, self._values)
        node.listener = self._show
        node.serve(self._stop.is_set)

    def _show(self, samples: np.ndarray) -> None:
        if not self._sources[0].is_full:
            self._sources[0].put(samples)
