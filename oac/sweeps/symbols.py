"""A symbol-level sweep: splits the points into tasks, and gathers their scores into rows."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from oac.sweeps.channel import is_ideal
from oac.sweeps.exact_trials import ExactTrials, trials_for
from oac.sweeps.points import Point
from oac.sweeps.prediction import predict, predicted_silent_share
from oac.sweeps.rows import (
    Row,
    finite,
    in_column_order,
    interval_fields,
    mean_fields,
    measured_fields,
    scheme_fields,
)
from oac.sweeps.trials import Score
from oac.sweeps.workers import run_tasks
from oac_blocks.errors import require

#: Levels sent in one task: a few seconds of work, beside which designing the scheme again is cheap.
PART_LEVELS = 2**29
MAX_PARTS = 256
#: A level costs about this many times as much when it has a channel of its own.
_FADING_COST = 16


@dataclass(frozen=True)
class _Task:
    index: int
    point: Point
    part: int
    parts: int


@dataclass(frozen=True)
class _Outcome:
    """The first part of a point also brings what needs no trials."""

    score: Score
    probe: Score = Score()
    facts: Row | None = None
    warnings: Sequence[str] = ()
    nodes: int = 0


def sweep_symbols(
    points: Sequence[Point],
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int, int], None],
) -> list[Row]:
    # Every point's first part comes before any second, so that a bad point is met early.
    tasks = sorted(_tasks(points), key=lambda task: task.part)
    firsts: list[_Outcome] = []
    scores = [Score()] * len(points)
    progress(0, len(tasks))
    outcomes = run_tasks(_run, tasks, jobs, scheduler)
    for done, task, outcome in zip(range(len(tasks)), tasks, outcomes, strict=True):
        scores[task.index] += outcome.score
        if task.part == 0:
            firsts.append(outcome)
        progress(done + 1, len(tasks))
    return list(itertools.starmap(_row, zip(points, firsts, scores, strict=True)))


def _tasks(points: Sequence[Point]) -> Iterator[_Task]:
    """The split depends on the experiment alone, so the workers cannot change the result."""
    for index, point in enumerate(points):
        experiment = point.experiment
        # Noise, decoding and scoring cost about as much as 32 nodes.
        levels = experiment.value_count * (experiment.node_count + 32)
        levels *= 1 if is_ideal(experiment) else _FADING_COST
        is_one_run = experiment.input.file or experiment.scheme.name == "exact"
        parts = 1 if is_one_run else min(math.ceil(levels / PART_LEVELS), MAX_PARTS)
        yield from (_Task(index, point, part, parts) for part in range(parts))


def _run(task: _Task) -> _Outcome:
    with task.point.named_in_errors():
        trials = trials_for(task.point.experiment)
        score = trials.run(task.part, task.parts)
        if task.part:
            return _Outcome(score)
        has_rows = score.total_squared.count + score.lost > 0
        require(has_rows, "Every row of input.file is empty. Give it some values.")
        predicted = predict(trials.scheme, trials.computation, trials.channel, trials.noise)
        facts = {
            "predicted_mse": finite(predicted.mse),
            "predicted_error_rate": finite(predicted.error_rate),
            "predicted_silent_share": predicted_silent_share(trials.channel),
            "prediction": predicted.method,
            **scheme_fields(trials, score.frames, score.total_squared.count),
        }
        if isinstance(trials, ExactTrials):
            cost = trials.cost(score.frames, score.total_squared.count)
            facts["bits_per_sample"] = cost.bits_per_sample
            facts["verified"] = score.total_squared.count
        return _Outcome(score, trials.probe(), facts, trials.warnings, trials.scheme.nodes)


def _row(point: Point, first: _Outcome, score: Score) -> Row:
    count, heard = score.total_squared.count, score.squared.count
    warnings = list(first.warnings)
    if not math.isfinite(score.level_squared):
        warnings.append("The decoder gave NaN or infinite estimates, so the MSE is unknown.")
    if heard < count:
        warnings.append(
            "In some trials every node was silent. total_mse counts them; mse and error_rate "
            "cover the rest. Lower power.threshold_db for fewer."
        )
    has_table = bool(point.experiment.input.file and count)
    row = {
        **point.swept,
        **measured_fields(score.squared, score.wrong, first.probe.squared.largest),
        "trials": count,
        "level_mse": finite(score.level_squared / heard) if heard else None,
        "quantisation_mse": finite(score.quantisation_squared / count) if has_table else None,
        "clipped": score.clipped,
        **(first.facts or {}),
        "warnings": warnings,
        **mean_fields("total_mse", score.total_squared, first.probe.total_squared.largest),
        "silent_share": score.silent / (count * first.nodes) if count else None,
    }
    if point.experiment.scheme.name != "exact":
        return in_column_order(row)
    if score.silent:  # a batch's rows share one channel, so they are no independent trials of it
        row |= interval_fields("total_mse", row["total_mse"])
    return in_column_order(row) | {"lost": score.lost, "resent": score.resent}
