"""Serves an experiment's virtual Plutos, each on its own port of 127.0.0.1."""

import logging
import selectors
import socket
import threading
from contextlib import ExitStack, suppress

from hosts.experiment import Experiment
from hosts.virtual.iiod import Connection
from hosts.virtual.model import DEFAULT_FIRMWARE, Model
from hosts.virtual.queues import from_dac_words, to_adc_words
from hosts.virtual.radio import Radio
from hosts.virtual.timing import Paced, VirtualTime
from oac_blocks.errors import require
from oac_blocks.frame.plan import MAX_NODES


class VirtualPlutos:
    """A set of emulated ADALM-Plutos on one emulated air, which libiio opens by URI.

    A context manager that serves from threads of this process.

    `firmware` is the version that they run, `two_channels` puts them in the 2r2t mode, and
    `transfer_seconds` is the time that each buffer takes on USB.

    Attributes:
        receiver: the receiver's URI.
        transmitters: the nodes' URIs.
    """

    def __init__(
        self,
        experiment: Experiment,
        paced: bool = False,
        *,
        firmware: str = DEFAULT_FIRMWARE,
        two_channels: bool = False,
        transfer_seconds: float = 0.0,
    ) -> None:
        require(
            experiment.node_count <= MAX_NODES,
            f"nodes is {experiment.node_count}; at most {MAX_NODES} virtual Plutos can transmit. "
            "Use `oac sweep` for more.",
        )
        model = Model(firmware, two_channels, transfer_seconds)
        self._timing = (Paced if paced else VirtualTime)(experiment, model)
        to_adc_words(from_dac_words(bytes(4)))  # compiled now, and not in mid-stream
        self._radios = [self._timing.coupling.receiver, *self._timing.coupling.transmitters]
        self._clients: dict[socket.socket, threading.Thread] = {}

    @property
    def overrides(self) -> dict[str, object]:
        """The experiment keys that name these radios."""
        return {"radio.receiver": self.receiver, "radio.transmitters": self.transmitters}

    @property
    def touched(self) -> set[tuple[str, ...]]:
        """Each attribute asked for on any radio: device name, then its path in iiod's commands."""
        with self._timing.lock:
            return set().union(*(radio.transceiver.touched for radio in self._radios))

    @property
    def lost_seconds(self) -> float:
        """How far a paced air has fallen behind the wall clock for good."""
        return self._timing.lost_seconds

    def __enter__(self) -> "VirtualPlutos":
        with ExitStack() as stack:
            selector = stack.enter_context(selectors.DefaultSelector())
            self._bell, alarm = map(stack.enter_context, socket.socketpair())
            selector.register(alarm, selectors.EVENT_READ)
            uris = []
            for radio in self._radios:
                listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
                listener.setblocking(False)
                selector.register(listener, selectors.EVENT_READ, (listener, radio))
                uris.append(f"ip:127.0.0.1:{listener.getsockname()[1]}")
            self.receiver, *self.transmitters = uris
            self._doorman = threading.Thread(target=self._accept, args=(selector,), daemon=True)
            self._clock = threading.Thread(target=self._timing.run, daemon=True)
            self._doorman.start()
            self._clock.start()
            self._sockets = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        """As if every radio were unplugged. Safe to call twice."""
        if self._doorman.is_alive():
            self._bell.send(b"\0")
            self._doorman.join()
            if warning := self._timing.coupling.fault_warning:
                logging.getLogger("oac").warning(warning)
        self._sockets.close()
        with self._timing.lock:
            self._timing.stop()
        for client, thread in list(self._clients.items()):
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)
            thread.join()
        self._clock.join()

    def _accept(self, selector: selectors.BaseSelector) -> None:
        while True:
            for key, _ in selector.select():
                if key.data is None:
                    return
                listener, radio = key.data
                with suppress(OSError):
                    client, _address = listener.accept()
                    client.setblocking(True)
                    thread = threading.Thread(target=self._serve, args=(client, radio), daemon=True)
                    self._clients[client] = thread
                    thread.start()

    def _serve(self, client: socket.socket, radio: Radio) -> None:
        with client:
            Connection(client, radio, self._timing).serve()
        del self._clients[client]
