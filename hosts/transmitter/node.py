"""One transmitting node: does what the receiver orders, within its own limits."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from flowgraphs.transmit import TransmitGraph
from hosts.control import messages as say
from hosts.control.sockets import Spoke
from hosts.experiment import RadioSettings
from hosts.experiment.setup import build_computation
from hosts.experiment.table_checks import missing_mark_warnings
from hosts.processes.gc_tuning import exempt_set_up
from hosts.processes.stopwatch import Stopwatch
from hosts.radios.base import TransmitRadio
from hosts.radios.loopback import LoopbackTransmitter
from hosts.rounds.feed import Feed, TableFeed
from hosts.transmitter.frames import FrameScheduler, rehearse
from hosts.transmitter.limits import Limits
from hosts.transmitter.values import NodeValues
from oac_blocks.errors import InputError, RunError, require
from oac_blocks.noise import Noise
from oac_blocks.schemes.plugins import trusted
from oac_blocks.schemes.settings import SchemeSettings
from oac_blocks.tables.table import Table

log = logging.getLogger("oac")

#: The share of the sample rate, on each side of the carrier, within which a node's signal lies.
_OCCUPIED_SHARE = 0.46
#: How long an idle node waits for a message before it looks at its feed again.
_IDLE_SECONDS = 0.02


class Node:
    """One transmitter: it joins the receiver, opens its radio, and streams what it is ordered to.

    `uri` is None for loopback. `own` is the source of the node's own values, if it has any.
    """

    def __init__(
        self,
        node: int,
        spoke: Spoke,
        uri: str | None,
        limits: Limits,
        own: Table | Feed | None = None,
    ) -> None:
        self._node, self._spoke, self._uri = node, spoke, uri
        self._limits = limits
        self._table = own if isinstance(own, Table) else None
        self._feed = TableFeed(node, own) if isinstance(own, Table) else own
        self._configuration: say.Configure | None = None
        self._radio: TransmitRadio | None = None
        self._graph: TransmitGraph | None = None
        self._values = NodeValues(node, self._feed, spoke.send)
        self._frames = FrameScheduler(node, spoke.send)
        self._streaming = False
        #: If set, gets the samples that the radio has taken.
        self.listener: Callable[[np.ndarray], None] | None = None

    def serve(self, stopping: Callable[[], bool]) -> None:
        """Work until the run ends. The radio is left silent however that happens."""
        feed, who, host = self._feed, (self._node, not self._uri), self._spoke.host
        self._spoke.send(
            say.Hello(*who, feed.rows, feed.label, host, feed.kind)
            if feed
            else say.Hello(*who, host=host)
        )
        waited = Stopwatch()
        with ExitStack() as self._cleanup:
            self._cleanup.callback(self._close_graph)
            while not stopping():
                if feed and self._radio:
                    feed.poll(self._computation)
                wanted = self._radio.wanted() if self._radio and self._streaming else 0
                message = self._spoke.receive(0 if wanted else _IDLE_SECONDS)
                if isinstance(message, say.Stop):
                    if message.failure is None:
                        log.info("Node %d has finished: the receiver ended the run.", self._node)
                        return
                    failure = InputError if message.bad_input else RunError
                    raise failure(f"The receiver says: {say.printable(message.failure)}")
                if message is not None:
                    self._obey(message)
                elif self._radio and wanted:
                    self._write(self._radio)
                elif not self._configuration and waited.seconds() > self._limits.wait_seconds:
                    raise RunError(
                        f"No receiver answered in {self._limits.wait_seconds:g} s. Start `oac rx`, "
                        "and check --connect."
                    )

    def _obey(self, message: say.Message) -> None:
        if not (self._radio and self._graph):
            if isinstance(message, say.Configure):
                self._configure(message)
        elif isinstance(message, say.Steer):
            self._frames.steer(message)
        elif isinstance(message, say.Order):
            self._frames.place_frame(self._graph, message, lambda: self._levels(message))
        elif isinstance(message, say.Pull) and isinstance(self._radio, LoopbackTransmitter):
            self._radio.pull(message)
            self._write(self._radio)  # at once, or a later order could act too soon
        elif isinstance(message, say.BeaconRequest):
            self._frames.place_beacon(message)
        elif isinstance(message, say.Gain):
            self._radio.set_gain(min(message.gain_db, self._max_gain_db))
            self._streaming = True
        elif isinstance(message, say.Retune):
            self._spoke.send(say.Tuned(self._radio.retune(self._within_band(message.offset_hz))))
        elif isinstance(message, say.Redesign):
            self._build(message.scheme, message.noise)
        elif self._feed and isinstance(message, say.RoundMessage):
            self._feed.handle(message)

    def _write(self, radio: TransmitRadio) -> None:
        radio.write(samples := self._frames.take(radio.wanted()))
        if self.listener:
            self.listener(samples)
        if radio.slipped():
            self._spoke.send(say.Slipped())

    def _configure(self, configuration: say.Configure) -> None:
        self._configuration = configuration
        self._require_within_limits(configuration.radio)
        self._max_gain_db = configuration.radio.max_gain_db
        self._build(configuration.scheme, configuration.noise)
        self._values.check(self._computation)
        if self._table:  # the warning quotes a value, so it stays on this host
            name, span = f"Node {self._node}'s table", configuration.function.range
            for text in missing_mark_warnings(name, self._table, span):
                log.warning("%s", text)
        serial = ""
        if self._uri:
            from hosts.radios.pluto import PlutoTransmitter

            pluto = PlutoTransmitter(self._uri, configuration.radio)
            self._radio, serial = pluto, pluto.serial
        else:
            self._radio = LoopbackTransmitter(self._spoke.send)
        self._cleanup.callback(self._radio.close)
        exempt_set_up()
        self._spoke.send(say.Ready(serial))
        log.info(
            "Node %d has joined a run of %d node(s), on %s.",
            self._node,
            configuration.nodes,
            self._uri or "loopback",
        )
        if self._feed:
            self._feed.joined(configuration, self._spoke.send)

    def _require_within_limits(self, radio: RadioSettings) -> None:
        if not self._uri:
            return  # nothing is radiated
        low, high = self._limits.band_hz
        require(
            low <= radio.frequency - radio.sample_rate / 2
            and radio.frequency + radio.sample_rate / 2 <= high,
            f"The receiver asks for {radio.frequency / 1e6:g} MHz, {radio.sample_rate / 1e6:g} MHz "
            f"wide, and this node keeps within {low / 1e6:g} to {high / 1e6:g} MHz. If you may "
            "transmit there, start it with --band LOW:HIGH.",
        )
        require(
            radio.max_gain_db <= self._limits.max_gain_db,
            f"The receiver asks for gains up to {radio.max_gain_db:g} dB, and this node's limit is "
            f"{self._limits.max_gain_db:g} dB. Lower radio.max_gain_db, or raise --max-gain-db.",
        )

    def _within_band(self, offset_hz: float) -> float:
        """The nearest offset of the LO at which the signal stays inside the node's band."""
        if not (self._uri and self._configuration):
            return offset_hz  # nothing is radiated
        radio, (low, high) = self._configuration.radio, self._limits.band_hz
        margin = _OCCUPIED_SHARE * radio.sample_rate
        return min(max(radio.frequency + offset_hz, low + margin), high - margin) - radio.frequency

    def _build(self, settings: SchemeSettings, noise: Noise) -> None:
        configuration = self._configuration
        assert configuration is not None
        allowed, asker = self._limits.plugins, "The receiver's experiment"
        settings = replace(settings, name=trusted(settings.name, allowed, asker))
        asked = replace(
            configuration.function,
            function=trusted(configuration.function.function, allowed, asker),
        )
        scheme, self._computation = build_computation(settings, asked, configuration.nodes, noise)
        self._close_graph()
        self._graph = TransmitGraph(
            scheme, self._node, configuration.seed, configuration.radio.sample_rate
        )
        rehearse(self._graph.plan, self._node)

    def _levels(self, order: say.Order) -> np.ndarray | None:
        return self._values.levels(self._computation, order.frame, order.payload)

    def _close_graph(self) -> None:
        if self._graph:
            self._graph.close()
            self._graph = None
