"""Which host is which node: joining, leaving, and the routing of their messages."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hosts.control import messages as say
from hosts.control.sockets import Hub

_PING_SECONDS = 0.25
#: The farewell of a node that left in good order.
LEFT = say.Failed("Its program has ended.")


@dataclass
class Member:
    """A connected node. `serial` is set once it is ready.

    `rows`, `label`, `host` and `feed` are as in `Hello`, and `offset_hz` is as in `Tuned`.
    """

    peer: bytes
    rows: int | None
    label: str
    serial: str | None = None
    streaming: bool = False
    host: str = ""
    offset_hz: float = 0.0
    feed: str = ""


class Roster:
    """The nodes' hosts that are connected, and the routing of their messages.

    `vet` gives the reason to refuse a node, if there is one. `note` hears of comings and goings.

    Attributes:
        configuration: what a node is told when it joins.
        farewells: the reasons that nodes gave for leaving.
    """

    def __init__(
        self,
        hub: Hub,
        configuration: say.Configure,
        vet: Callable[[say.Hello], str | None],
        note: Callable[[str], None],
        check: Callable[[], None],
    ) -> None:
        self._hub, self.configuration, self._vet, self._note, self._check = (
            hub,
            configuration,
            vet,
            note,
            check,
        )
        self.members: dict[int, Member] = {}
        self.farewells: dict[int, say.Failed] = {}
        self._nodes: dict[bytes, int] = {}
        self._handlers: dict[type, Callable[[int, Any], None]] = {}
        self._pinged_at = 0.0
        self.on(say.Ready, self._ready)
        self.on(say.Failed, self._failed)
        self.on(say.Leaving, self._left)

    @property
    def ready(self) -> list[int]:
        return sorted(node for node, member in self.members.items() if member.serial is not None)

    def on(self, kind: type, handler: Callable[[int, Any], None]) -> None:
        """Pass each member's messages of one kind to `handler`, with its node number."""
        self._handlers[kind] = handler

    def poll(self, timeout: float = 0) -> None:
        """Handle what has arrived. `check` is called too, so that it can end a wait by raising."""
        self._check()
        self._drain(timeout)
        if time.monotonic() > self._pinged_at + _PING_SECONDS:
            self._pinged_at = time.monotonic()
            for node in list(self.members):
                self.send(node, say.Ping())

    def send(self, node: int, message: say.Message) -> None:
        if (member := self.members.get(node)) and not self._hub.send(member.peer, message):
            self._remove(node)
            self._note(
                f"Node {node} has gone: its host ended, its network is down, or either that host "
                "or this one was paused."
            )

    def start(self, node: int, gain_db: float) -> None:
        """Set a node's gain, which starts its stream if that has not begun."""
        self.send(node, say.Gain(gain_db))
        if member := self.members.get(node):
            member.streaming = True

    def dismiss(self, node: int, stop: say.Stop) -> None:
        if member := self.members.get(node):
            self._hub.send(member.peer, stop)
            self._remove(node)

    def _drain(self, timeout: float) -> None:
        for peer, message in self._hub.receive(timeout):
            node = self._nodes.get(peer)
            if node is None and isinstance(message, say.Hello):
                self._greet(peer, message)
            elif node is not None and (handler := self._handlers.get(type(message))):
                handler(node, message)

    def _greet(self, peer: bytes, hello: say.Hello) -> None:
        node = hello.node
        self.send(node, say.Ping())  # finds out whether an earlier holder is still there
        if hello.host and node in self.members and self.members[node].host == hello.host:
            self._remove(node)  # it gave up its old connection before this end did
        if node >= self.configuration.nodes:
            refusal: str | None = (
                f"The nodes are 0 to {self.configuration.nodes - 1}. Change --node."
            )
        elif node in self.members:
            refusal = "Another host already has that number. Change --node."
        else:
            refusal = self._vet(hello)
        if refusal:
            self._note(f"A host was refused as node {node}. {refusal}")
            self._hub.send(peer, say.Stop(f"Node {node} is refused. {refusal}", bad_input=True))
            return
        self.members[node] = Member(peer, hello.rows, hello.label, host=hello.host, feed=hello.feed)
        self._nodes[peer] = node
        self.farewells.pop(node, None)
        self.send(node, self.configuration)

    def _ready(self, node: int, message: say.Ready) -> None:
        self.members[node].serial = message.serial

    def _failed(self, node: int, message: say.Failed) -> None:
        self._remove(node)
        self.farewells[node] = say.Failed(say.printable(message.reason), message.bad_input)
        self._note(f"Node {node} has left. {self.farewells[node].reason}")

    def _left(self, node: int, message: say.Leaving) -> None:
        self.dismiss(node, say.Stop())
        self.farewells[node] = LEFT

    def _remove(self, node: int) -> None:
        del self._nodes[self.members.pop(node).peer]
