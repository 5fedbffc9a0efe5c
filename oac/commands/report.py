"""`oac report`."""

from pathlib import Path
from typing import Annotated

import typer

from oac.commands.options import Json, print_json, print_rows


def command(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Folders of runs or replays.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="By default RUN/report.html, or comparison.html for several."
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier FILE.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Rebuild a run's report, or compare several runs on one page."""
    from oac.report import write_comparison, write_report

    if len(runs) == 1:
        page = write_report(runs[0], out, overwrite=overwrite)
    else:
        page = write_comparison(runs, out or Path("comparison.html"), overwrite=overwrite)
    name = str(page).encode(errors="replace").decode()
    if as_json:
        print_json({"report": name})
    else:
        print_rows([("Report", name)])
