"""A symbol-level sweep: splits the points into tasks, and gathers their scores into rows."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from oac.sweeps.points import Point
from oac.sweeps.rows import Row, finite, measured_fields
from oac.sweeps.trials import Score, Trials
from oac.sweeps.workers import run_tasks
from oac_blocks.errors import require

#: Levels sent in one task: a few seconds of work, beside which designing the scheme again is cheap.
PART_LEVELS = 2**29
MAX_PARTS = 256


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
    unseen: float = 0.0
    facts: Row | None = None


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
        parts = 1 if experiment.input.file else min(math.ceil(levels / PART_LEVELS), MAX_PARTS)
        yield from (_Task(index, point, part, parts) for part in range(parts))


def _run(task: _Task) -> _Outcome:
    with task.point.named_in_errors():
        trials = Trials(task.point.experiment)
        score = trials.run(task.part, task.parts)
        if task.part:
            return _Outcome(score)
        require(score.squared.count > 0, "Every row of input.file is empty. Give it some values.")
        scheme, scale = trials.scheme, trials.computation.mse_scale
        predicted = scheme.predicted_mse()
        facts = {
            "predicted_mse": None
            if predicted is None or scale is None
            else finite(predicted * scale),
            "predicted_error_rate": finite(scheme.predicted_error_rate()),
            "prediction": None if predicted is None else scheme.prediction,
            "function": trials.computation.name,
            "channel_uses": scheme.uses,
            "warnings": trials.warnings,
        }
        return _Outcome(score, trials.unseen_loss(), facts)


def _row(point: Point, first: _Outcome, score: Score) -> Row:
    count, has_table = score.squared.count, bool(point.experiment.input.file)
    return {
        **point.swept,
        **measured_fields(score.squared, score.wrong, first.unseen),
        "level_mse": finite(score.level_squared / count),
        "quantisation_mse": finite(score.quantisation_squared / count) if has_table else None,
        "clipped": score.clipped,
        **(first.facts or {}),
    }
