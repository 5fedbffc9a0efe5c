"""`oac sweep`: an experiment's error at every combination of some keys' values."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.table import Column, Table

from oac.commands.options import (
    File,
    Json,
    Out,
    Overwrite,
    Set,
    errors,
    experiment_from,
    print_json,
)
from oac_blocks.errors import RunError

Over = Annotated[
    list[str] | None,
    typer.Option(
        "--over",
        metavar="KEY=V1,V2,...",
        help="A key and its values, or a range START:STEP:STOP. Several give their product.",
    ),
]
Air = Annotated[bool, typer.Option("--air", help="Make a whole run at each point.")]
Jobs = Annotated[
    int | None, typer.Option("--jobs", help="Processes to use. Default: every core, for long work.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]
EnergyPerValue = Annotated[
    bool,
    typer.Option(
        "--energy-per-value",
        help="Take channel.snr_db for a whole value, not for one channel use: equal energy.",
    ),
]

TABLE, PLOT, EXPERIMENT = "sweep.csv", "sweep.png", "sweep.toml"


def command(
    file: File = None,
    assignments: Set = None,
    over: Over = None,
    air: Air = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    energy_per_value: EnergyPerValue = False,
) -> None:
    """Measure the error at each value of a key: symbol-level trials, or whole runs."""
    from hosts.experiment.file import to_toml
    from hosts.results.folder import require_free
    from oac.commands.live import logging_lines
    from oac.sweeps import sweep_experiment
    from oac.sweeps.files import write_csv
    from oac.sweeps.plot import plot_sweep
    from oac.sweeps.points import air_only_keys, parse_over
    from oac.sweeps.progress import shown_progress

    experiment, swept = experiment_from(file, assignments), parse_over(over or [])
    if out is not None:
        require_free(out, overwrite, (TABLE, PLOT, EXPERIMENT))
    if not air and (unread := air_only_keys(experiment)):
        errors.print(f"Without --air, these keys do nothing: {', '.join(unread)}.")
    with logging_lines(), shown_progress(errors, "Sweep") as progress:
        rows = sweep_experiment(
            experiment,
            swept,
            air=air,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            energy_per_value=energy_per_value,
        )
    if as_json:
        print_json(rows)
    else:
        _print_table(rows, list(swept), air)
    for warning in dict.fromkeys(text for row in rows for text in row.get("warnings") or ()):
        errors.print(f"Warning: {warning}")
    if clipped := max(row["clipped"] or 0 for row in rows):
        errors.print(f"Warning: up to {clipped:,} inputs a point were clipped. Widen input.range.")
    if out is not None:
        write_csv(out / TABLE, rows)
        (out / EXPERIMENT).write_bytes(to_toml(experiment))
        plot_sweep(out / PLOT, rows, list(swept), air, energy_per_value)
        errors.print(f"Wrote {TABLE}, {PLOT} and {EXPERIMENT} in {out}")
    _require_whole(rows, list(swept))


def _print_table(rows: Sequence[dict[str, Any]], keys: list[str], air: bool) -> None:
    from oac.sweeps.rows import leads_with_total, shows_rate

    def figure(name: str) -> Callable[[dict[str, Any]], str]:
        return lambda row: _number(row[name])

    lead = "total_mse" if leads_with_total(rows) else "mse"
    cells = {
        "total MSE" if lead == "total_mse" else "MSE": figure(lead),
        "95 % interval": lambda row: _interval(row[f"{lead}_ci_low"], row[f"{lead}_ci_high"]),
        **({"channel MSE": figure("mse")} if lead == "total_mse" else {}),
        "predicted": figure("predicted_mse"),
        "error rate": figure("error_rate"),
    }
    if any(row["silent_share"] for row in rows):
        cells["silent share"] = figure("silent_share")
    # Points that compute another function, or take more air, must not look like for like.
    if "input.function" not in keys and len({row["function"] for row in rows}) > 1:
        cells["function"] = lambda row: row["function"]
    if len({row["channel_uses"] for row in rows}) > 1:
        cells["channel_uses"] = figure("channel_uses")
        cells["dB per value"] = figure("energy_per_value_db")
    if shows_rate(rows):
        cells["bits a sample"] = figure("bits_per_sample")
    if air or shows_rate(rows):
        cells["lost"] = lambda row: "failed" if (lost := row.get("lost", 0)) is None else str(lost)
    columns = (Column(heading, justify="right") for heading in cells)
    table = Table(*keys, *columns, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(str(row[key]) for key in keys), *(cell(row) for cell in cells.values()))
    # Wide enough that no figure is ever cut short to fit a terminal.
    Console(markup=False, highlight=False, emoji=False, width=10_000).print(table)
    if lead == "total_mse":
        errors.print(
            "Total MSE is against the raw inputs of all nodes. Channel MSE, its prediction and "
            "the error rate are against the quantised inputs of the nodes that sent."
        )


def _interval(low: float | None, high: float | None) -> str:
    return "-" if low is None else f"{_number(low)} to {_number(high)}"


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.4g}"


def _require_whole(rows: Sequence[dict[str, Any]], keys: list[str]) -> None:
    if short := [row for row in rows if row.get("failure") or row.get("lost")]:
        where = ", ".join(f"{key}={short[0][key]}" for key in keys)
        cause = short[0].get("failure") or (
            f"{short[0]['lost']:,} values were lost after run.resends further attempts, and its "
            "figures leave them out. Raise that key, or repeat it with `oac run` to see why."
        )
        raise RunError(f"{len(short)} of {len(rows)} runs fell short. At {where}: {cause}")
