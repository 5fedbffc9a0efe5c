"""`oac keygen`."""

from pathlib import Path
from typing import Annotated

import typer

from oac.commands.options import print_rows


def command(
    names: Annotated[
        list[Path], typer.Argument(metavar="NAME...", help="As in keys/rx keys/node0.")
    ],
) -> None:
    """Make a CURVE key pair for each host: NAME.key to share, and NAME.key_secret to keep."""
    from hosts.control.keys import generate

    for name in names:
        public, secret = generate(name)
        print_rows([("Public", str(public)), ("Secret", str(secret))])
