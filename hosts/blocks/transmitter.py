"""The transmitter block: `oac tx` inside a flowgraph."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import zmq

from calibration.gains import MIN_GAIN_DB
from hosts.blocks.fields import optional_path, radio_uri
from hosts.blocks.hosted import HostedBlock
from hosts.control import keys
from hosts.control.sockets import Spoke
from hosts.transmitter.node import Limits, Node
from hosts.transmitter.process import own_values, serve_until_the_end
from oac_blocks.errors import require, require_between


class Transmitter(HostedBlock):
    """The arguments are the options of `oac tx`. Its output is what the radio is given.

    The host never waits for a slow reader, which misses samples instead.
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
    ) -> None:
        self._node, self._uri = node, radio_uri(radio)
        require_between("node", node, 0, 1023)
        require_between("max_gain_db", max_gain_db, MIN_GAIN_DB, 0)
        require_between("wait", wait, 0, math.inf)
        require(
            len(band) == 2 and 0 <= band[0] < band[1] < math.inf,
            f"band is {band}. Give two frequencies in hertz, the lower first.",
        )
        self._limits = Limits(max_gain_db, (band[0], band[1]), tuple(plugins), wait)
        peer, values = optional_path(receiver_key), optional_path(input)
        require(not peer or not peer.is_dir(), "receiver_key must be one file.")
        require(bool(values) or not column, "column needs an input file.")
        self._keys = keys.load(optional_path(key), [peer] if peer else [], "--receiver-key")
        self._endpoint = keys.checked_endpoint(connect, self._keys, insecure)
        self._table = own_values(values, column) if values else None
        super().__init__(np.complex64)

    def serve(self) -> None:
        with zmq.Context() as context:
            serve_until_the_end(context, self._endpoint, self._keys, self._join)

    def _join(self, spoke: Spoke) -> None:
        node = Node(self._node, spoke, self._uri, self._limits, self._table)
        node.listener = self._show
        node.serve(self._stop.is_set)

    def _show(self, samples: np.ndarray) -> None:
        if not self._sources[0].is_full:
            self._sources[0].put(samples)
