"""`oac grc`."""

from pathlib import Path
from typing import Annotated

import typer

from oac.commands.options import console
from oac_blocks.errors import require


def command(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A flowgraph (.grc) to open.", show_default=False),
    ] = None,
    install_only: Annotated[
        bool, typer.Option("--install-only", help="Do not open Companion.")
    ] = False,
    examples: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Copy the examples there, and open them.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace edited examples in --examples.")
    ] = False,
) -> None:
    """Install the blocks for GNU Radio Companion, and open it."""
    from oac import grc

    require(not (file and install_only), "--install-only opens nothing. Leave it or FILE out.")
    require(
        not file or file.is_file(),
        f"There is no flowgraph {file}. Check the path, or get ours with --examples DIR.",
    )
    console.print(f"The blocks are installed in {grc.install_blocks()}.", soft_wrap=True)
    copies = grc.copy_examples(examples, overwrite) if examples else []
    if copies:
        console.print(f"{len(copies)} examples are in {examples}.", soft_wrap=True)
    if not install_only:
        grc.open_companion([file] if file else copies)
