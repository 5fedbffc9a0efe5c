"""`oac tx`."""

import logging
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oac.commands.options import Insecure, Key, Plugins
from oac_blocks.errors import InputError, require, require_between

if TYPE_CHECKING:
    from hosts.experiment import InputSettings
    from hosts.rounds.feed import Feed
    from oac_blocks.tables.table import Table

_STANDARD_INPUT = 0


def command(
    nodes: Annotated[
        list[int],
        typer.Option(
            "--node", min=0, max=1023, help="Its number, from 0. Repeat to carry several."
        ),
    ],
    connect: Annotated[str, typer.Option(metavar="ENDPOINT", help="The receiver's endpoint.")],
    radios: Annotated[
        list[str] | None,
        typer.Option("--radio", metavar="URI", help="Each node's Pluto. Loopback without."),
    ] = None,
    input_file: Annotated[
        Path | None,
        typer.Option(
            "--input", metavar="FILE", help="Its own values, which stay here; - for a pipe."
        ),
    ] = None,
    column: Annotated[str | None, typer.Option(help="The column of --input, by name.")] = None,
    max_gain_db: Annotated[float, typer.Option(help="The most that a receiver may ask.")] = -20.0,
    band: Annotated[
        str, typer.Option(metavar="LOW:HIGH", help="The frequencies, in Hz, that it may ask.")
    ] = "902e6:928e6",
    plugins: Plugins = None,
    key: Key = None,
    receiver_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The receiver's public .key file.")
    ] = None,
    insecure: Insecure = False,
    wait: Annotated[float, typer.Option(help="Seconds to wait for the receiver.")] = 120.0,
    supervised: Annotated[bool, typer.Option("--supervised", hidden=True)] = False,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="How to read --input, as in input.missing=[-200]."
        ),
    ] = None,
) -> None:
    """Be a transmitter host. The experiment comes from the receiver."""
    from calibration.gains import MIN_GAIN_DB
    from hosts.transmitter.limits import Limits, checked_receiver

    require_between("--max-gain-db", max_gain_db, MIN_GAIN_DB, 0)
    require_between("--wait", wait, 0, math.inf)
    require(len(set(nodes)) == len(nodes), "A --node is named twice.")
    uris = _checked_uris(radios or [], len(nodes))
    require(not input_file or len(nodes) == 1, "--input is one node's. Start a host for each.")
    require(bool(input_file) or column is None, "--column needs --input.")
    is_piped = str(input_file) == "-"
    require(
        not assignments or (bool(input_file) and not is_piped),
        "--set says how a file is read, so it needs --input FILE.",
    )
    reading = _reading(assignments or [])
    endpoint, credentials = checked_receiver(connect, key, receiver_key, insecure)
    band_hz = _band(band)

    from hosts.rounds.pipe import piped_values
    from hosts.transmitter.process import own_values, transmit
    from oac.commands.live import logging_lines

    limits = Limits(max_gain_db, band_hz, tuple(plugins or ()), wait)
    own: Table | Feed | None = None
    # If a supervised host dies, its parent gives its last line as the cause.
    with logging_lines(logging.WARNING if supervised else logging.INFO):
        if is_piped:
            own = piped_values(nodes[0], _STANDARD_INPUT, column)
        elif input_file:
            own = own_values(input_file, column, credentials, reading)
        logging.getLogger("oac").info("Waiting for the receiver at %s.", endpoint)
        carried = dict(zip(nodes, uris, strict=True))
        transmit(carried, endpoint, limits, credentials, own, supervised)


def _reading(assignments: list[str]) -> "InputSettings":
    from hosts.experiment.file import load_experiment, parse_assignments
    from oac_blocks.tables.settings import TABLE_KEYS

    overrides, known = parse_assignments(assignments), [f"input.{key}" for key in TABLE_KEYS]
    for key in overrides:
        require(
            key.lower() in known,
            f"A node cannot set {key}: the experiment is the receiver's. It can set how its own "
            f"table is read: {', '.join(known)}.",
        )
    return load_experiment(overrides=overrides).input


def _checked_uris(radios: list[str], nodes: int) -> list[str | None]:
    from hosts.radios.pluto_errors import checked_uri

    require(len(radios) in (0, nodes), "Give one --radio for each --node.")
    uris: list[str | None] = [checked_uri(uri) for uri in radios]
    require(len(set(uris)) == len(uris), "A --radio is named twice. Each node needs its own.")
    return uris or [None] * nodes


def _band(text: str) -> tuple[float, float]:
    from hosts.units import quantity

    try:
        low, high = (quantity("--band", edge) for edge in text.split(":"))
    except ValueError:
        raise InputError(f"--band {text} is not LOW:HIGH, as in 902MHz:928MHz.") from None
    require(0 <= low < high < math.inf, f"--band {text} must give the lower frequency first.")
    return low, high
