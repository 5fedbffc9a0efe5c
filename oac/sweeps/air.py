"""A sweep of whole runs, one point at a time."""

import csv
import itertools
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from oac.sweeps.intervals import Tally, burstiness
from oac.sweeps.points import Point
from oac.sweeps.rows import Row, measured_fields
from oac.sweeps.trials import Trials
from oac_blocks.errors import RunError
from oac_blocks.frame.plan import FramePlan

#: A run is cut into this many stretches, whose scatter shows how far its errors come in bursts.
STRETCHES = 20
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
)


def sweep_air(points: Sequence[Point], progress: Callable[[int, int], None]) -> list[Row]:
    """A run that fails has its row too, so that it does not cost the others."""
    # A bad point is refused before any radio starts.
    checked = [_check(point) for point in points]
    rows: list[Row] = []
    progress(0, len(points))
    for point, (unseen, facts) in zip(points, checked, strict=True):
        with tempfile.TemporaryDirectory(prefix="oac-sweep-") as scratch, point.named_in_errors():
            fields = _run(point, Path(scratch) / "run", unseen)
        rows.append({**point.swept, **fields, **facts})
        progress(len(rows), len(points))
    return rows


def _check(point: Point) -> tuple[float, Row]:
    with point.named_in_errors():
        trials = Trials(point.experiment)
        FramePlan(trials.scheme.nodes, trials.scheme.uses)  # refuses what no frame can carry
        facts = {"function": trials.computation.name, "channel_uses": trials.scheme.uses}
        return trials.unseen_loss(), facts


def _run(point: Point, folder: Path, unseen: float) -> Row:
    from hosts.processes.launch import run_experiment

    unrecorded = replace(point.experiment, run=replace(point.experiment.run, record=False))
    try:
        summary = run_experiment(unrecorded, folder)
    except RunError as error:
        unknown = dict.fromkeys(_FROM_SUMMARY)
        return {**measured_fields(Tally(), 0, 0), **unknown, "failure": str(error)}
    stretches = read_stretches(folder / "results.csv", summary.values)
    return {
        **measured_fields(
            sum(stretches, Tally()), summary.wrong or 0, unseen, burstiness(stretches)
        ),
        **{name: getattr(summary, name) for name in _FROM_SUMMARY},
    }


def read_stretches(results: Path, values: int) -> list[Tally]:
    """The squared errors of the delivered values, in consecutive stretches of a run."""
    stretches = [Tally()] * STRETCHES
    with results.open(newline="", encoding="utf-8") as file:
        scored = (
            (int(row["index"]) * STRETCHES // values, float(row["estimate"]) - float(row["truth"]))
            for row in csv.DictReader(file)
            if row["status"] == "ok" and row["estimate"] and row["truth"]
        )
        while chunk := list(itertools.islice(scored, 2**16)):
            where, errors = np.array(chunk).T
            stretches = [
                tally + Tally.of(errors[where == index] ** 2)
                for index, tally in enumerate(stretches)
            ]
    return stretches
