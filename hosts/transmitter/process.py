"""The transmitter host: one process that carries one node or several, each in a thread."""

import logging
import os
import secrets
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import zmq

from hosts.control.keys import Keys
from hosts.control.messages import Failed
from hosts.control.sockets import ConnectionLost, Spoke
from hosts.experiment import InputSettings
from hosts.experiment.inputs import Table, announce, load_table
from hosts.processes.gc_tuning import short_collections
from hosts.processes.signals import stop_on_signal
from hosts.rounds.feed import Feed
from hosts.transmitter.fingerprint import fingerprint
from hosts.transmitter.limits import Limits
from hosts.transmitter.node import Node
from oac_blocks.errors import InputError, RunError, require
from oac_blocks.failures import explained, without_values

log = logging.getLogger("oac")


def own_values(
    path: Path, column: str | None, keys: Keys | None = None, reading: InputSettings | None = None
) -> Table:
    """The one column of values that a node holds, labelled with its fingerprint.

    `reading` gives the keys that say how the file is read, such as `input.missing`.
    """
    settings = replace(reading or InputSettings(), file=str(path))
    table = load_table(replace(settings, columns=(column,)) if column else settings, True)
    require(
        len(table.names) == 1,
        f"{path} has {len(table.names)} columns, and a node sends one. Name it with --column.",
    )
    announce(settings, table)
    table.label = fingerprint(table, keys)
    return table


def serve_until_the_end(
    context: zmq.Context,
    endpoint: str,
    keys: Keys | None,
    serve: Callable[[Spoke], None],
    holds_values: bool = True,
) -> None:
    """Call `serve` with one node's connection, and again with a new one whenever that is lost.

    `serve` must leave the radio silent. The receiver is told of a failure inside it, and if
    the node `holds_values` of its own, in words that cannot quote one.
    """
    host, rejoining = secrets.token_hex(8), False
    while True:
        with closing(Spoke(context, endpoint, keys, host, rejoining)) as spoke:
            try:
                return serve(spoke)
            except ConnectionLost as error:
                log.warning("%s The radio is silent, and the node waits to rejoin.", error)
                rejoining = True
            except (Exception, SystemExit) as error:
                failure = explained(error)
                reason = without_values(error) if holds_values else str(failure)
                spoke.send(Failed(reason[:2000], isinstance(failure, InputError)))
                raise failure from failure.__cause__


def transmit(
    radios: Mapping[int, str | None],
    endpoint: str,
    limits: Limits,
    keys: Keys | None = None,
    table: Table | Feed | None = None,
    supervised: bool = False,
) -> None:
    """Serve the nodes in `radios`, each with its URI, until the run ends.

    A `supervised` host also ends when its standard input closes, which its parent's death does.
    """
    stop, context = threading.Event(), zmq.Context()

    def serve(node: int) -> None:
        def join(spoke: Spoke) -> None:
            Node(node, spoke, radios[node], limits, table).serve(stop.is_set)

        serve_until_the_end(context, endpoint, keys, join, table is not None)

    def watch_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()

    if supervised:
        threading.Thread(target=watch_parent, daemon=True).start()
    with stop_on_signal(stop), short_collections(), ThreadPoolExecutor(len(radios)) as pool:
        nodes = [pool.submit(serve, node) for node in radios]
        while wait(nodes, 0.2).not_done:
            pass
    context.term()
    for node in nodes:
        node.result()
    if stop.is_set():
        raise RunError("Stopped before the run's end. The radio is silent.")
