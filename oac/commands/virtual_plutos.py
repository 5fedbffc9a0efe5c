"""`oac virtual-plutos`: serves emulated radios until it is stopped."""

import os
import shlex
import signal
import threading
import time
from typing import Annotated

import typer

from oac.commands.options import File, Json, Set, errors, experiment_from, print_json, print_rows

Paced = Annotated[
    bool, typer.Option("--paced", help="Run against the wall clock, so that a late host slips.")
]


def command(
    file: File = None,
    assignments: Set = None,
    as_json: Json = False,
    paced: Paced = False,
    transfer_ms: Annotated[
        float, typer.Option(help="The time that each buffer takes on USB, in milliseconds.")
    ] = 0.0,
    firmware: Annotated[
        str, typer.Option(help="Their firmware. Before v0.34, none reports an underflow.")
    ] = "v0.34",
    two_channels: Annotated[
        bool, typer.Option("--two-channels", help="The 2r2t mode, with a second transmitter.")
    ] = False,
    supervised: Annotated[bool, typer.Option("--supervised", hidden=True)] = False,
) -> None:
    """Serve virtual Plutos on 127.0.0.1, joined by the emulated air, until stopped."""
    from hosts.experiment.inputs import resolve
    from hosts.experiment.unread import symbol_level_warnings
    from hosts.processes.gc_tuning import short_collections
    from hosts.virtual.plutos import VirtualPlutos

    experiment = resolve(experiment_from(file, assignments))
    for warning in symbol_level_warnings(experiment):
        errors.print(f"oac: warning: {warning}")
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stops.append(number))
    if supervised:  # it then also ends when its standard input closes, as at its parent's death
        threading.Thread(target=lambda: stops.append(len(os.read(0, 1))), daemon=True).start()
    if paced and hasattr(os, "sched_setaffinity"):
        # Its threads take turns at Python's lock, and passing that between cores is slow.
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    plutos = VirtualPlutos(
        experiment,
        paced,
        firmware=firmware,
        two_channels=two_channels,
        transfer_seconds=transfer_ms / 1e3,
    )
    with short_collections(), plutos:
        if as_json:
            print_json({"receiver": plutos.receiver, "transmitters": plutos.transmitters})
        else:
            _announce(plutos.receiver, plutos.transmitters)
        while not stops:
            time.sleep(0.1)
    if plutos.lost_seconds:
        errors.print(
            f"oac: the paced air fell {plutos.lost_seconds:.2f} s behind the wall clock, which "
            "gave the hosts more time than radios would. Use fewer nodes or a quieter computer."
        )


def _announce(receiver: str, transmitters: list[str]) -> None:
    nodes = [(f"Node {node}", uri) for node, uri in enumerate(transmitters)]
    print_rows([("Receiver", receiver), *nodes])
    keys = (f"radio.receiver={receiver}", f"radio.transmitters=[{','.join(transmitters)}]")
    options = " ".join(f"--set {shlex.quote(key)}" for key in keys)
    print(f"\nIn another terminal:\n  oac run {options}\nCtrl-C stops the radios.", flush=True)
