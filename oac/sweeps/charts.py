"""Draws curves with confidence intervals, for sweeps and for the papers' figures."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LEGEND = 16


@dataclass(frozen=True)
class Curve:
    """One series of a plot, with its confidence interval if it has one.

    `style` is a matplotlib line for a formula, or marker for a measurement. None is a gap.
    """

    label: str
    x: Sequence[Any]
    y: Sequence[float | None]
    colour: int = 0
    style: str = "-"
    low: Sequence[float | None] | None = None
    high: Sequence[float | None] | None = None
    in_legend: bool = True


@dataclass(frozen=True)
class Panel:
    """One pair of axes and its curves.

    `floor` is the lowest value that a logarithmic y axis goes down to.
    """

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log_x: bool = False
    log_y: bool = True
    floor: float = 0.0


def draw(path: Path, panels: Sequence[Panel], caption: str) -> None:
    """Save the panels side by side as a PNG."""
    import matplotlib
    from matplotlib.figure import Figure

    # Labels can be users' file names, in which a dollar sign is not mathematics.
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9}):
        width = max(5.2 * len(panels), 7)
        figure = Figure(figsize=(width, 5), dpi=100, layout="constrained")
        for axes, panel in zip(
            figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
        ):
            _draw_panel(axes, panel)
        figure.supxlabel(textwrap.fill(caption, int(16 * width)), fontsize=8)
        figure.savefig(path, format="png")


def _draw_panel(axes: "Axes", panel: Panel) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    for curve in panel.curves:
        _draw_curve(axes, curve, panel.log_y)
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.grid(alpha=0.3)
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    if panel.log_x:
        axes.set_xscale("log")
        axes.xaxis.set(major_formatter=plain, minor_formatter=NullFormatter())
    if panel.log_y:
        shown = np.concatenate([_numbers(c.y) for c in panel.curves])
        shown = np.concatenate([shown, *(_numbers(c.high or ()) for c in panel.curves)])
        shown = shown[np.isfinite(shown) & (shown > 0)]
        bottom = max(shown.min() / 2, panel.floor) if shown.size else 0.1
        top = max(2 * shown.max(initial=0), 20 * bottom)
        axes.set(yscale="log", ylim=(bottom, top))
        if top < 300 * bottom:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set(major_formatter=plain, minor_formatter=NullFormatter())
    drop = 0.13
    if any(isinstance(x, str) for curve in panel.curves for x in curve.x):
        drop = 0.3
        for label in axes.get_xticklabels():
            label.set(rotation=25, horizontalalignment="right", rotation_mode="anchor")
    named = [line for line in axes.lines if line.get_gid() == "legend"]
    if 0 < len(named) <= MAX_LEGEND:
        labels = [str(line.get_label()) for line in named]
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, -drop), "frameon": False}
        columns = 2 if max(map(len, labels)) < 38 else 1
        axes.legend(named, labels, fontsize=7.5, ncols=columns, **below)  # type: ignore[call-overload]


def _draw_curve(axes: "Axes", curve: Curve, log_y: bool) -> None:
    x, y, colour = np.asarray(curve.x), _numbers(curve.y), f"C{curve.colour % 10}"
    zero = log_y & (y <= 0)
    y[zero] = np.nan
    gid = "legend" if curve.in_legend else None
    looks: dict[str, Any] = {"color": colour, "markersize": 4, "linewidth": 1.2}
    [line] = axes.plot(x, y, curve.style, label=curve.label, gid=gid, **looks)
    if curve.style == "_":
        line.set_markersize(16)
    if curve.low is not None and curve.high is not None:
        low, high = _numbers(curve.low), _numbers(curve.high)
        axes.vlines(x[~zero], low[~zero], high[~zero], color=colour, linewidth=0.9)
        # A logarithmic axis has no place for zero, so the interval's upper end stands for it.
        axes.plot(x[zero], high[zero], "v", markerfacecolor="none", **looks)


def _numbers(values: Sequence[float | None]) -> np.ndarray:
    return np.array(values, dtype=float)
