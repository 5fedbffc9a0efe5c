"""Options and output that the commands share."""

import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
import typer
from rich.console import Console
from rich.table import Table

if TYPE_CHECKING:
    from hosts.experiment import Experiment


def _quantity(option: str, text: str) -> float:
    # Not imported above, since the program first checks that no user's file hides `hosts`.
    from hosts.units import quantity

    return quantity(option, text)


File = Annotated[
    Path | None, typer.Argument(metavar="[FILE]", help="An experiment (TOML).", show_default=False)
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in channel.snr_db=20."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Where to write.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in --out.")]
Format = Annotated[
    str | None,
    typer.Option("--format", help="Format of a raw file: cf32, cf64, ci16, pluto, cs8 or cu8."),
]
SampleRate = Annotated[
    float | None,
    typer.Option(
        "--sample-rate",
        metavar="RATE",
        parser=partial(_quantity, "--sample-rate"),
        help="Samples a second, as in 2.4e6 or 2.4MS/s, if the file does not say.",
    ),
]
Frequency = Annotated[
    float | None,
    typer.Option(
        "--frequency",
        metavar="HZ",
        parser=partial(_quantity, "--frequency"),
        help="Where the recorder was tuned, as in 914.75MHz, if the file does not say.",
    ),
]
Key = Annotated[
    Path | None, typer.Option("--key", metavar="FILE", help="This host's .key_secret file.")
]
Allow = Annotated[
    list[Path] | None,
    typer.Option("--allow", metavar="PATH", help="A node's public .key file, or a folder of them."),
]
Insecure = Annotated[bool, typer.Option("--insecure", help="Go beyond this computer without keys.")]
Plugins = Annotated[
    list[str] | None,
    typer.Option("--plugin", metavar="NAME", help="Your own scheme or function, allowed to run."),
]

# Markup is off so that users' file and column names print as they are.
console = Console(markup=False, highlight=False, emoji=False)
errors = Console(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)


def experiment_from(file: Path | None, assignments: list[str] | None) -> "Experiment":
    from hosts.experiment.file import load_experiment, parse_assignments

    return load_experiment(file, parse_assignments(assignments or []))


def print_json(document: Any) -> None:
    """One line of JSON. NaN and infinity become null; NumPy values and paths are converted."""

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    sys.stdout.write(msgspec.json.encode(document, enc_hook=plain).decode() + "\n")
    sys.stdout.flush()


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    """A table of labels and values."""
    table = Table(show_header=False, box=None, pad_edge=False)
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for row in rows:
        table.add_row(*row)
    console.print(table)
