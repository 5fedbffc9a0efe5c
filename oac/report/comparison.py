"""The page that sets several runs side by side."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from oac.report import canvas as look
from oac.report.canvas import Canvas, Picture
from oac.report.constellation import constellations
from oac.report.rendering import render
from oac.report.run import Run
from oac.report.words import UNKNOWN, figure, leads_with_total_mse, percent

_LABEL_CHARACTERS = 14
_LONG_DECIMALS = re.compile(r"(\d\.\d{6})\d+(?=[],]|$)")


def comparison_page(folders: Sequence[Path]) -> str:
    runs = [Run(folder) for folder in folders]
    summaries = [run.summary for run in runs]
    labels = [_label(number, run.name) for number, run in enumerate(runs, 1)]
    has_totals = any(map(leads_with_total_mse, summaries))
    with look.styled():
        rates = 100 * np.array([(s.error_rate, s.predicted_error_rate) for s in summaries], float)
        spans = 100 * np.array([run.error_rate_interval or (None, None) for run in runs], float)
        squares = np.array([(s.mse, s.predicted_mse) for s in summaries], float)
        totals = np.array([(s.total_mse if has_totals else None, None) for s in summaries], float)
        no_spans = np.full_like(spans, np.nan)
        errors = [
            _chart(runs, labels, title, unit, figures, intervals)
            for title, unit, figures, intervals in (
                ("Total MSE", "Against the raw inputs, in each run's own units", totals, no_spans),
                ("Wrong results", "Share wrong (%)", rates, spans),
                ("MSE", "MSE, in each run's own units", squares, no_spans),
            )
            if np.isfinite(figures).any()
        ]
        planes = [
            replace(picture, caption="")
            for run, label in zip(runs, labels, strict=True)
            for picture in constellations(run, 1, label)
        ]
    return render(
        "comparison.html",
        runs=runs,
        origin=look.origin_of(s.emulated for s in summaries),
        verdict=_verdict(runs),
        totals=has_totals,
        errors=errors,
        planes=planes,
        differences=_differences(runs),
    )


def _label(number: int, name: str) -> str:
    name = "".join(character if character.isprintable() else "?" for character in name)
    if len(name) > _LABEL_CHARACTERS:
        name = f"{name[:3]}…{name[4 - _LABEL_CHARACTERS :]}"
    return f"{number}. {name}"


def _verdict(runs: Sequence[Run]) -> str:
    whole = sum(run.summary.succeeded and not run.summary.partial for run in runs)
    words = f"{whole} of {len(runs)} runs delivered every value."
    if any(leads_with_total_mse(run.summary) for run in runs):
        words += f" {_by_total_mse(runs)}"
        # The share of wrong results favours the coarsest quantiser, so it cannot rank these.
        if len({(run.summary.quantisation_mse, run.summary.partial) for run in runs}) > 1:
            return words
    scored = sorted(
        (run.summary.error_rate, number, interval)
        for number, run in enumerate(runs, 1)
        if run.summary.error_rate is not None and (interval := run.error_rate_interval)
    )
    if len(scored) < 2:
        return words
    (least, best, (_, high)), most = scored[0], scored[-1][0]
    if not most:
        return f"{words} No result that was checked was wrong."
    words += f" The share of wrong results goes from {percent(least)} to {percent(most)}."
    if all(high < low for _, _, (low, _) in scored[1:]):
        return f"{words} Run {best} has the lowest, by more than chance explains."
    return f"{words} No one run is clearly the lowest: the 95 % intervals overlap."


def _by_total_mse(runs: Sequence[Run]) -> str:
    totals = [run.summary.total_mse for run in runs]
    known = sorted((total, number) for number, total in enumerate(totals, 1) if total is not None)
    if len(known) < len(runs):
        return "Not every run has a total MSE, so they cannot be ranked by it."
    (least, best), (most, worst) = known[0], known[-1]
    if least == most:
        return f"The total MSE is {figure(least)} in each."
    return (
        f"The total MSE goes from {figure(least)}, in run {best}, to {figure(most)}, in run "
        f"{worst}."
    )


def _chart(
    runs: Sequence[Run],
    labels: list[str],
    title: str,
    unit: str,
    figures: np.ndarray,
    intervals: np.ndarray,
) -> Picture:
    measured, predicted = figures.T
    kinds = [run.summary.emulated for run in runs]
    if is_mixed := len(set(kinds)) > 1:
        labels = [f"{a}\n{look.ORIGINS[b].lower()}" for a, b in zip(labels, kinds, strict=True)]
    height = 1.5 + (0.36 if is_mixed else 0.28) * len(runs)
    canvas = Canvas(title, look.origin_of(kinds), height, left=1.35)
    axes, rows = canvas.axes, np.arange(len(runs))
    shown = np.concatenate([measured, predicted, intervals.ravel()])
    shown = shown[np.isfinite(shown) & (shown > 0)]
    high = 2 * shown.max() if len(shown) else 1.0
    # A prediction of 1e-40 must not squeeze the measurements into a corner.
    seen = measured[measured > 0].min(initial=high)
    low = max(shown.min(initial=high / 5) / 3, min(high * 1e-7, seen / 10))
    axes.set(xscale="log", xlim=(low, high), ylim=(len(runs) - 0.5, -0.5), xlabel=unit)
    axes.hlines(rows, *np.maximum(intervals, low).T, color=look.BLUE, linewidth=1.5)
    for values, name, marker, looks in (
        (predicted, "theory", "D", {"color": look.INK, "markerfacecolor": "none", "ms": 7}),
        (measured, "measured", "o", {"color": look.BLUE, "ms": 5}),
    ):
        if np.isnan(values).all():
            continue
        axes.plot(np.where(values >= low, values, np.nan), rows, marker, label=name, **looks)  # type: ignore[arg-type]
        if (under := values < low).any():
            axes.plot([low] * under.sum(), rows[under], "<", clip_on=False, **looks)  # type: ignore[arg-type]
    axes.set_yticks(rows, labels)
    look.decades(axes.xaxis, low, high)
    canvas.legend()
    words = "Bars are 95 % intervals. " * bool(np.isfinite(intervals).any())
    return canvas.picture(words + "A triangle on the left edge is zero, or below the scale.")


def _differences(runs: Sequence[Run]) -> dict[str, list[str]]:
    """The keys and versions that are not the same in every run."""
    tables = [
        _flat(asdict(run.experiment) if run.experiment else {})
        | {f"version of {name}": number for name, number in run.summary.versions.items()}
        for run in runs
    ]
    keys = dict.fromkeys(key for table in tables for key in table)
    rows = {key: [table.get(key, UNKNOWN) for table in tables] for key in keys}
    return {
        key: [_LONG_DECIMALS.sub(r"\1…", cell) for cell in cells]
        for key, cells in rows.items()
        if len(set(cells)) > 1
    }


def _flat(table: dict[str, Any], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        elif value is not None:
            flat[prefix + key] = json.dumps(value, ensure_ascii=False)
    return flat
