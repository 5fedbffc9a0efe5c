"""`oac reproduce`: the papers' figures, as plots and CSV."""

from pathlib import Path
from typing import Annotated

import typer

from oac.commands.options import Json, Overwrite, console, errors, print_json, print_rows
from oac_blocks.errors import require, require_between

Name = Annotated[
    str | None,
    typer.Argument(
        metavar="[FIGURE]",
        help="sumcomp-6, -7 or -8; grid-5, -6, -7 or -9; cauchy-2; log-fsk. Default: all of them.",
        show_default=False,
    ),
]
Folder = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where to write.")]
Trials = Annotated[int, typer.Option("--trials", help="Monte Carlo trials a point.")]

PAPERS_TRIALS = 50_000
MAX_TRIALS = 1_000_000


def command(
    out: Folder,
    name: Name = None,
    trials: Trials = PAPERS_TRIALS,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Compute the papers' figures afresh, as plots and CSV."""
    from hosts.results.folder import require_free
    from oac.figures import FIGURES
    from oac.sweeps.charts import draw
    from oac.sweeps.files import write_csv
    from oac.sweeps.progress import shown_progress

    names = list(FIGURES) if name is None else [name.lower()]
    require(names[0] in FIGURES, f"There is no figure {name}. Choose from: {', '.join(FIGURES)}.")
    require_between("--trials", trials, 100, MAX_TRIALS)
    require_free(out, overwrite, (f"{name}.{kind}" for name in names for kind in ("csv", "png")))
    made = []
    with shown_progress(errors, "Figures") as progress:
        for done, name in enumerate(names):
            progress(done, len(names))
            figure, table, plot = FIGURES[name](trials), out / f"{name}.csv", out / f"{name}.png"
            write_csv(table, figure.rows())
            draw(plot, figure.panels, figure.caption)
            made.append((name, table, plot, figure.findings))
    if as_json:
        fields = ("figure", "csv", "plot", "findings")
        print_json([dict(zip(fields, entry, strict=True)) for entry in made])
        return
    for name, table, plot, findings in made:
        console.print(f"{name}: {plot}, {table}", soft_wrap=True)
        print_rows((f"  {label}", f"{value:.3g}") for label, value in findings.items())
