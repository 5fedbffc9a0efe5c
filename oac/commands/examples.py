"""`oac examples`."""

from pathlib import Path
from typing import Annotated

import typer

from oac.commands.options import console
from oac.examples import EXPERIMENTS


def command(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put them.")] = Path(
        "experiments"
    ),
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace edited examples in DIR.")
    ] = False,
) -> None:
    """Copy the example experiments to a folder, to run and to edit."""
    from oac.copies import write_copies

    files = {path.name: path.read_bytes() for path in EXPERIMENTS.iterdir() if path.is_file()}
    for path in write_copies(files, folder, overwrite):
        console.print(str(path), soft_wrap=True)
