"""A sweep of whole runs, one point at a time."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from hosts.experiment.setup import Setup
from oac.sweeps.exact_trials import trials_for
from oac.sweeps.intervals import Tally
from oac.sweeps.points import Point
from oac.sweeps.rows import Row, in_column_order, measured_fields, scheme_fields
from oac.sweeps.run_scores import score_run
from oac_blocks.errors import RunError

_FROM_SUMMARY = (
    "level_mse",
    "quantisation_mse",
    "clipped",
    "predicted_mse",
    "predicted_error_rate",
    "warnings",
    "lost",
    "partial",
    "resent",
    "phase_error_deg",
    "air_seconds",
    "failure",
    "bits_per_sample",
    "verified",
)


def sweep_air(points: Sequence[Point], progress: Callable[[int, int], None]) -> list[Row]:
    """A row for each point. A run that fails has one too, so that it does not cost the others."""
    # A bad point is refused before any radio starts.
    for point in points:
        _check(point)
    rows: list[Row] = []
    progress(0, len(points))
    for point in points:
        with tempfile.TemporaryDirectory(prefix="oac-sweep-") as scratch, point.named_in_errors():
            fields = _run(point, Path(scratch) / "run")
        rows.append(in_column_order({**point.swept, **fields}))
        progress(len(rows), len(points))
    return rows


def _check(point: Point) -> None:
    with point.named_in_errors():
        trials = trials_for(point.experiment)
        Setup.build(trials.experiment, trials.noise)  # refuses what no frame can carry


def _run(point: Point, folder: Path) -> Row:
    from hosts.processes.launch import run_experiment

    unrecorded = replace(point.experiment, run=replace(point.experiment.run, record=False))
    trials = trials_for(point.experiment)
    try:
        summary = run_experiment(unrecorded, folder)
    except RunError as error:
        unknown = dict.fromkeys(_FROM_SUMMARY)
        return {**measured_fields(Tally(), 0, 0), **unknown, "failure": str(error)} | scheme_fields(
            trials
        )
    scores, warnings = score_run(folder / "results.csv", summary, trials)
    row = {**scores, **{name: getattr(summary, name) for name in _FROM_SUMMARY}}
    row |= scheme_fields(trials, sum(summary.frames.values()), summary.values - summary.lost)
    return {**row, "warnings": [*summary.warnings, *warnings]}
