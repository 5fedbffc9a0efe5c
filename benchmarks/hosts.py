"""The processor time of whole hosts on virtual Plutos, against a pyadi-iio loop that only streams.

Each process is read twice in mid-stream, which leaves its start-up out. The receiver records, and
the length of its recording says how much air has passed. The Plutos keep virtual time, so a figure
does not depend on whether the computer could keep up.
"""

import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.processes import OAC, settings, started, steady_costs, virtual_plutos
from benchmarks.released import released_tree

SPAN_SECONDS = 8.0
BUFFER_SAMPLES = 4096
#: More than any of these runs gets through. They are stopped once they have been measured.
_VALUES = 10**9


class Costs(NamedTuple):
    """Seconds of processor time for a second of air. `transmitter` is that of one node."""

    receiver: float
    transmitter: float
    plutos: float


def bare_costs(sample_rate: int, span: float = SPAN_SECONDS) -> Costs:
    """Of three bare transmitters and a bare receiver."""
    with ExitStack() as stack:
        options = settings({"radio.sample_rate": sample_rate})
        server, radios = stack.enter_context(virtual_plutos(*options))
        report = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "seconds"
        report.write_text("0")

        def loop(direction: str, uri: str, *more: str) -> "subprocess.Popen[str]":
            command = direction, uri, str(sample_rate), str(BUFFER_SAMPLES), *more
            script = Path(__file__).with_name("bare_loop.py")
            return stack.enter_context(started(sys.executable, "-P", str(script), *command))

        nodes = [loop("tx", uri) for uri in radios["radio.transmitters"]]
        receiver = loop("rx", radios["radio.receiver"], str(report))
        costs = steady_costs([receiver, server, *nodes], lambda: float(report.read_text()), span)
    return Costs(costs[0], np.mean(costs[2:-1]), costs[1])


def host_costs(
    nodes: int,
    sample_rate: int,
    span: float = SPAN_SECONDS,
    tree: Path | None = None,
    more_keys: dict[str, Any] | None = None,
) -> Costs:
    """Of `oac rx`, of `oac tx` in at most four processes, and of `oac virtual-plutos`.

    `tree` holds another version of the source.
    """
    keys = {"nodes": nodes, "radio.sample_rate": sample_rate, **(more_keys or {})}
    with socket.create_server(("127.0.0.1", 0)) as free:
        endpoint = f"tcp://127.0.0.1:{free.getsockname()[1]}"
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server, radios = stack.enter_context(virtual_plutos(*settings(keys), cwd=tree))

        def host(*command: str) -> "subprocess.Popen[str]":
            return stack.enter_context(started(*OAC, *command, stderr=subprocess.DEVNULL, cwd=tree))

        senders = []
        for group in np.array_split(range(nodes), min(nodes, 4)):
            options = [f"--node={node}" for node in group]
            options += [f"--radio={radios['radio.transmitters'][node]}" for node in group]
            senders.append(host("tx", "--connect", endpoint, *options))
        keys |= {"radio.receiver": radios["radio.receiver"], "values": _VALUES}
        options = settings({**keys, "run.report": False})
        receiver = host("rx", *options, "--bind", endpoint, "--out", str(folder))

        def air_seconds() -> float:
            recorded = sum(path.stat().st_size for path in folder.glob("*.sigmf-data"))
            return recorded / 8 / sample_rate

        costs = steady_costs([receiver, server, *senders], air_seconds, span)
    return Costs(costs[0], costs[2:-1].sum() / nodes, costs[1])


def measure() -> Iterator[tuple[str, float, str]]:
    bare, hosts = bare_costs(10**6), host_costs(3, 10**6)
    yield from _against("oac rx at 1 MS/s, recording", hosts.receiver, bare.receiver, "at most 4x")
    yield from _against("oac tx at 1 MS/s", hosts.transmitter, bare.transmitter, "at most 2.5x")
    many = host_costs(20, 10**6, SPAN_SECONDS / 2)
    yield from _against("oac rx at 1 MS/s, 20 nodes", many.receiver, bare.receiver, "no aim")
    yield "oac virtual-plutos at 1 MS/s, share of a core", hosts.plutos, "no aim"
    with released_tree() as tree:
        if tree:
            old = host_costs(3, 10**6, tree=tree)
            names, aims = ("rx", "tx", "virtual-plutos"), ("no aim", "no aim", "at most 0.5x")
            for name, now, then, aim in zip(names, hosts, old, aims, strict=True):
                yield f"oac {name} at 1 MS/s, against version 0.1.0", now / then, aim
    bare, hosts = (
        bare_costs(4 * 10**6, SPAN_SECONDS / 2),
        host_costs(3, 4 * 10**6, SPAN_SECONDS / 2),
    )
    yield from _against("oac rx at 4 MS/s, recording", hosts.receiver, bare.receiver, "at most 3x")
    yield from _against("oac tx at 4 MS/s", hosts.transmitter, bare.transmitter, "no aim")


def _against(label: str, cost: float, bare: float, aim: str) -> Iterator[tuple[str, float, str]]:
    yield f"{label}, share of a core", cost, "no aim"
    yield f"{label}, against the bare loop's {bare:.3f}", cost / bare, aim
