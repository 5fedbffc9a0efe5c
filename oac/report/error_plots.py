"""Draws the errors along a run, beside what theory expects."""

from dataclasses import replace

import numpy as np
from matplotlib.patches import StepPatch
from matplotlib.ticker import EngFormatter

from oac.report.canvas import BLUE, INK, ORANGE, ORIGINS, RED, Canvas, Picture
from oac.report.run import Run
from oac.report.scores import Scores
from oac.report.words import figure, leads_with_total_mse

_AIR_ALONE = " This is the air's share alone: the total MSE also counts rounding and partial rows."


def error_plots(run: Run) -> list[Picture]:
    if not (scores := run.scores) or not scores.rows:
        return []
    origin = ORIGINS[run.summary.emulated]
    if scores.scored:
        pictures = [
            _accumulated(scores, origin, run.summary.predicted_mse),
            _by_row(scores, origin, "error"),
        ]
        aside = _AIR_ALONE * leads_with_total_mse(run.summary)
        return [replace(picture, caption=picture.caption + aside) for picture in pictures]
    return [_by_row(scores, origin, "estimate")]


def _accumulated(scores: Scores, origin: str, predicted_mse: float | None) -> Picture:
    canvas, along = Canvas("Error against prediction", origin), scores.along
    axes, rows = canvas.axes, _edges(scores)
    measured = np.cumsum([0, *along.total("squared")[:, 0]])
    axes.plot(rows, measured, color=BLUE, linewidth=1.8, label="measured", clip_on=False)
    words = "The slope is the MSE, and a step is a burst of errors. "
    if predicted_mse is None:
        words += "Theory gives no MSE for this run."
    else:
        expected = predicted_mse * np.cumsum([0, *along.count("squared")[:, 0]])
        axes.plot(rows, expected, "--", color=INK, label="theory")
        words += f"The sum is {figure(measured[-1])}, and theory expects {figure(expected[-1])}."
    axes.set(ylabel="Squared error, summed")
    axes.set_ylim(0, None if measured[-1] else max(1, axes.get_ylim()[1]))
    return _finished(canvas, rows, words)


def _by_row(scores: Scores, origin: str, column: str) -> Picture:
    is_error = column == "error"
    canvas = Canvas("Errors along the run" if is_error else "Results along the run", origin)
    axes, along, rows = canvas.axes, scores.along, _edges(scores)
    low, high = along.low(column)[:, 0], along.high(column)[:, 0]
    middles = (rows[:-1] + rows[1:]) / 2
    axes.vlines(middles, low, high, color=BLUE, linewidth=1, alpha=0.45)
    ends = np.tile(middles, 2), np.concatenate([low, high])
    axes.plot(*ends, ".", color=BLUE, markersize=3, label="least and greatest")
    for status, colour in (("lost", RED), ("partial", ORANGE)):
        if (marked := along.high(status)[:, 0] > 0).any():
            axes.add_artist(
                StepPatch(marked * 1.0, rows, color=colour, alpha=0.25, linewidth=0, label=status)
            ).set_transform(axes.get_xaxis_transform())
    if not np.nan_to_num(ends[1]).any():
        axes.set_ylim(-1, 1)
    axes.set(ylabel="Estimate − truth" if is_error else "Estimate")
    words = "Each point is one row."
    if along.width > 1:
        words = f"Each stroke spans the extremes of {along.width:,} rows, so no outlier is hidden."
    return _finished(canvas, rows, words)


def _edges(scores: Scores) -> np.ndarray:
    edges = scores.along.edges
    edges[-1] = np.clip(edges[0] + scores.rows, edges[-2] + 1, edges[-1])
    return edges


def _finished(canvas: Canvas, rows: np.ndarray, caption: str) -> Picture:
    canvas.axes.set(xlim=(rows[0], rows[-1]), xlabel="Row")
    canvas.axes.xaxis.set_major_formatter(EngFormatter(sep="") if rows[-1] > 5 else "{x:g}")
    canvas.legend()
    return canvas.picture(caption)
