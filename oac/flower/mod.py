"""The client's half: takes the trained model out of Flower's reply, and sends it over the air."""

import inspect
import math
from typing import Any

import msgspec
from flwr.app import ConfigRecord, Context, Message, RecordDict
from flwr.clientapp.typing import ClientAppCallable

from hosts.rounds import requests
from hosts.rounds.resident import resident_node
from oac.flower.records import arrays_in
from oac.flower.updates import RECORD, UpdateNote, spooled_update
from oac.node import Node
from oac_blocks.errors import require

_PREFIX = "oac-"
_OPTIONS = tuple(inspect.signature(Node).parameters)


class OverTheAirMod:
    """A mod for a `ClientApp` whose server's strategy is wrapped in `OverTheAir`.

    `options` are the arguments of `oac.Node`. A SuperNode's own config overrides them, with keys
    such as `oac-radio` and `oac-max-gain-db`. The node's number is `oac-node`, or `partition-id`.
    Messages of other strategies, and evaluation, pass through it unchanged.
    """

    def __init__(self, **options: Any) -> None:
        _require_known(options)
        self._options = options

    def __call__(self, message: Message, context: Context, call_next: ClientAppCallable) -> Message:
        if RECORD not in message.content.config_records:
            return call_next(message, context)
        number = message.content.pop(RECORD).get("round")
        request = self._request(context)
        if number is None:
            with resident_node(request):
                joined = ConfigRecord({"node": request.node})
                return Message(RecordDict({RECORD: joined}), reply_to=message)

        given = arrays_in(message.content)
        reply = call_next(message, context)
        if reply.has_error():
            return reply
        names = list(reply.content.array_records)
        require(len(names) == 1, f"A training reply needs one ArrayRecord, not {len(names)}.")
        spool, arrays = spooled_update(given, arrays_in(reply.content))
        require(bool(arrays), "The training reply's ArrayRecord is empty.")
        note = UpdateNote(request.node, names[0], arrays)
        with resident_node(request) as node:
            # The server waits for its slowest client, under Flower's own timeout.
            node.send(requests.Send(int(number), (note.stops[-1],), False, math.inf), spool)
        del reply.content[names[0]]
        reply.content[RECORD] = ConfigRecord({"update": msgspec.json.encode(note)})
        return reply

    def _request(self, context: Context) -> requests.BeNode:
        config = context.node_config
        own: dict[str, Any] = {
            key.removeprefix(_PREFIX).replace("-", "_"): value
            for key, value in config.items()
            if key.startswith(_PREFIX)
        }
        _require_known(own)
        if "band" in own:
            own["band"] = [float(edge) for edge in str(own["band"]).split(":")]
        options = {"node": config.get("partition-id"), **self._options, **own}
        require(
            options["node"] is not None,
            "This SuperNode has no node number. Start it with --node-config 'oac-node=0'.",
        )
        require("connect" in options, "Give OverTheAirMod connect=, or the SuperNode oac-connect.")
        return Node(**options)._request


def _require_known(options: dict[str, Any]) -> None:
    for name in options:
        require(name in _OPTIONS, f"A node has no option {name}. It has: {', '.join(_OPTIONS)}.")
