"""The two ends of the control plane: the receiver's hub, and a node's spoke."""

import errno
import logging
import time
from collections.abc import Callable, Iterator
from socket import create_connection
from typing import Any

import zmq
from zmq import backend
from zmq.utils import z85
from zmq.utils.monitor import recv_monitor_message

from hosts.control import messages
from hosts.control.keys import Keys
from hosts.control.messages import Message, OtherVersion, Stop, Unreadable
from oac_blocks.errors import InputError, RunError

log = logging.getLogger("oac")

_QUEUE_MESSAGES = 1000
_LINGER_MS = 500
# ZeroMQ's own thread answers these, so a busy host is not taken for a dead one.
_HEARTBEAT_MS, _HEARTBEAT_TIMEOUT_MS = 250, 1400
_MOST_COMPLAINTS = 5
_PROBE_SECONDS = 0.5
# Plain numbers and compiled methods, since pyzmq's enums and wrappers cost more than a send.
_NOBLOCK, _MORE, _POLLIN = int(zmq.NOBLOCK), int(zmq.SNDMORE), int(zmq.POLLIN)
_send, _poll = backend.Socket.send, backend.zmq_poll
_receive: Callable[..., Any] = backend.Socket.recv
_REFUSED = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)


class ConnectionLost(RunError):
    """The receiver missed its heartbeat, or closed the connection. It may only be paused."""


def _socket(context: zmq.Context, kind: int, endpoint: str, keys: Keys | None) -> zmq.Socket:
    socket = context.socket(kind)
    socket.maxmsgsize = messages.MAX_BYTES
    socket.sndhwm = socket.rcvhwm = _QUEUE_MESSAGES
    socket.heartbeat_ivl, socket.heartbeat_timeout = _HEARTBEAT_MS, _HEARTBEAT_TIMEOUT_MS
    socket.ipv6 = "[" in endpoint
    if keys:
        socket.curve_publickey, socket.curve_secretkey = keys.public, keys.secret
    return socket


class Hub:
    """The receiver's end of the control plane: one ZeroMQ ROUTER socket for all the nodes.

    `endpoint` is the one that was bound, with its port filled in.
    """

    def __init__(self, endpoint: str, keys: Keys | None = None) -> None:
        self._context, self._keys, self._complaints = zmq.Context(), keys, 0
        self._socket = _socket(self._context, zmq.ROUTER, endpoint, keys)
        self._socket.router_mandatory = True
        self._watched = [(self._socket, _POLLIN)]
        self._gate = self._context.socket(zmq.REP)
        if keys:
            self._gate.bind("inproc://zeromq.zap.01")
            self._watched.append((self._gate, _POLLIN))
            self._socket.curve_server = True
        try:
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            self.close()
            cure = "Choose another port" if error.errno == errno.EADDRINUSE else "Check the address"
            raise InputError(
                f"Cannot bind {endpoint}: {zmq.strerror(error.errno)}. {cure}."
            ) from None
        self.endpoint: str = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def send(self, peer: bytes, message: Message) -> bool:
        """False if the peer has gone, or has stopped reading."""
        data = messages.encode(message)
        try:
            _send(self._socket, peer, _NOBLOCK | _MORE)
            _send(self._socket, data, _NOBLOCK)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                raise
            return False
        return True

    def receive(self, timeout: float) -> Iterator[tuple[bytes, Message]]:
        """The messages that are waiting, or the first that come within `timeout` seconds."""
        ready = dict(_poll(self._watched, round(timeout * 1000)))
        if self._gate in ready:
            self._authorise()
        for _ in range(_QUEUE_MESSAGES * (self._socket in ready)):
            try:
                peer = _receive(self._socket, _NOBLOCK)
            except zmq.Again:
                return
            part = _receive(self._socket, _NOBLOCK, False)
            data = b"" if part.more else part.bytes
            while part.more:
                part = _receive(self._socket, _NOBLOCK, False)
            try:
                yield peer, messages.decode(data, from_node=True)
            except OtherVersion as error:
                self._complain(f"A host was refused. {error}")
                self.send(peer, Stop(str(error), bad_input=True))
            except Unreadable:
                self._complain("A malformed message was ignored.")

    def close(self) -> None:
        self._context.destroy(_LINGER_MS)

    def _authorise(self) -> None:
        """Answer one request of ZeroMQ's authentication protocol (RFC 27)."""
        version, request, *_, key = self._gate.recv_multipart()
        allowed = self._keys is not None and len(key) == 32 and z85.encode(key) in self._keys.peers
        if not allowed:
            self._complain("A host was refused: its key is not among those of --allow.")
        self._gate.send_multipart([version, request, b"200" if allowed else b"400", b"", b"", b""])

    def _complain(self, text: str) -> None:
        self._complaints += 1
        if self._complaints <= _MOST_COMPLAINTS:
            log.warning(text)


class Spoke:
    """A node's connection, made whenever the receiver appears. Losing it is `ConnectionLost`.

    `host` is the name that the node's host goes by. If it is `rejoining`, the receiver was there
    before, so a closed port means that it has ended. A paused receiver's port stays open.
    """

    def __init__(
        self,
        context: zmq.Context,
        endpoint: str,
        keys: Keys | None = None,
        host: str = "",
        rejoining: bool = False,
    ) -> None:
        self._endpoint, self._refusals, self.host = endpoint, 0, host
        self._rejoining, self._probed_at = rejoining, -_PROBE_SECONDS
        self._connected = self._lost = False
        self._socket = _socket(context, zmq.DEALER, endpoint, keys)
        if keys:
            (self._socket.curve_serverkey,) = keys.peers
        self._socket.handshake_ivl = 0  # no limit, or a long pause would pass for a refusal
        events = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | _REFUSED
        events |= zmq.EVENT_CONNECT_RETRIED * rejoining
        self._monitor = self._socket.get_monitor_socket(events)
        self._watched = [(self._socket, _POLLIN), (self._monitor, _POLLIN)]
        try:
            self._socket.connect(endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"Cannot connect to {endpoint}: {error}. Check it.") from None

    def send(self, message: Message) -> None:
        """A message that cannot be queued is dropped; the receiver then misses the node."""
        try:
            _send(self._socket, messages.encode(message), _NOBLOCK)
        except zmq.Again:
            log.debug("The receiver is not reading.")

    def receive(self, timeout: float) -> Message | None:
        """The next message, if one comes within `timeout` seconds."""
        ready = dict(_poll(self._watched, 0 if self._lost else round(timeout * 1000)))
        if self._socket in ready:
            try:
                return messages.decode(self._socket.recv(), from_node=False)
            except OtherVersion as error:
                raise InputError(str(error)) from None
            except Unreadable as error:
                log.debug("A malformed message was ignored: %s", error)
        elif self._lost:  # only now, so that a last Stop is read first
            raise ConnectionLost(f"The receiver at {self._endpoint} has stopped answering.")
        elif self._monitor in ready:
            self._note(int(recv_monitor_message(self._monitor)["event"]))
            if self._lost:  # at once, or the node would first wait for its radio to take a buffer
                return self.receive(0)
        return None

    def close(self) -> None:
        self._socket.disable_monitor()
        self._monitor.close(0)
        self._socket.close(_LINGER_MS if self._connected and not self._lost else 0)

    def _note(self, event: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._connected = True
        elif self._connected:
            self._lost = True
        elif event == zmq.EVENT_CONNECT_RETRIED:
            self._require_listening()
        elif self._rejoining and event == zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL:
            pass  # its keys were good before, so the receiver ended in mid-handshake
        elif event & _REFUSED:
            self._refusals += 1
            if self._refusals >= 3 or event != zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL:
                raise InputError(
                    f"{self._endpoint} refused this host. Check that it is the receiver, that "
                    "both or neither use --key, that --receiver-key is its public key, and that "
                    "this host's public key is among its --allow."
                )

    def _require_listening(self) -> None:
        """Tell a closed port from a network that is down. ZeroMQ does not say which it met."""
        if time.monotonic() < self._probed_at + _PROBE_SECONDS:
            return
        host, _, port = self._endpoint.removeprefix("tcp://").rpartition(":")
        try:
            create_connection((host.strip("[]"), int(port)), _PROBE_SECONDS).close()
        except ConnectionRefusedError:
            raise RunError(
                f"The receiver at {self._endpoint} has gone. The radio is silent."
            ) from None
        except OSError as error:
            log.debug("The receiver cannot be reached: %s", error)
        self._probed_at = time.monotonic()
