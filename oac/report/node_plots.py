"""Draws each node's alignment over time, and what became of each frame."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, Normalize
from matplotlib.ticker import MaxNLocator

from hosts.results.summary import Event
from oac.report import canvas as look
from oac.report.canvas import Canvas, Picture
from oac.report.tracks import Tracks

#: Column: the title, the axis, and what it is.
_SERIES = {
    "phase_deg": ("Phase", "Phase error (°)", "Against the common phase of the nodes."),
    "timing_samples": ("Timing", "Timing error (samples)", "Positive is late."),
    "gain_db": ("Gain", "Gain error (dB)", "Against the target amplitude."),
    "frequency_hz": (
        "Frequency",
        "Drift (Hz)",
        "The offset that the tracker corrected, less the node's median.",
    ),
    "residual_hz": (
        "Frequency",
        "Residual error (Hz)",
        "What each frame's pilot shows, noise included. A replay has no tracker.",
    ),
}
#: Outcome: its label and colour, from the bottom up.
_OUTCOMES = {
    "noisy": ("noisy", look.RED),
    "missing": ("node missing", look.RED),
    "misaligned": ("misaligned", look.ORANGE),
    "delivered": ("delivered", look.GREEN),
    "pilots": ("pilots only", look.GREY),
}
_NO_READING = "#b9bfc7"


def node_plots(tracks: Tracks, origin: str) -> list[Picture]:
    is_tracked = tracks.series.count("frequency_hz").any()
    columns = [*_SERIES][:3] + ["frequency_hz" if is_tracked else "residual_hz"]
    return [_series(tracks, name, origin) for name in columns if tracks.series.count(name).any()]


def outcome_plot(tracks: Tracks, events: Sequence[Event], origin: str) -> Picture:
    canvas = Canvas("What became of each frame", origin, height=2.9, left=1.05)
    axes, edges = canvas.axes, tracks.edges_s
    for row, (name, (_, colour)) in enumerate(_OUTCOMES.items()):
        happened = tracks.outcomes.high(name)[:, 0] > 0
        turns = np.flatnonzero(np.diff(happened, prepend=False, append=False)).reshape(-1, 2)
        spans = [(edges[start], edges[stop] - edges[start]) for start, stop in turns]
        axes.broken_barh(spans, (row - 0.3, 0.6), color=colour, linewidth=0.4)
    if events:
        times = [event.time_s for event in events]
        axes.plot(times, [len(_OUTCOMES) - 0.3] * len(times), "v", color=look.INK, label="event")
    axes.set_yticks(range(len(_OUTCOMES)), [label for label, _ in _OUTCOMES.values()])
    axes.set_ylim(-0.6, len(_OUTCOMES))
    time_axis(canvas, tracks)
    canvas.legend()
    words = "The values of a rejected frame are sent again, up to run.resends times."
    if (width := tracks.outcomes.width) > 1:
        words += f" A bar shows that any of {width:,} frames had that outcome."
    return canvas.picture(words)


def _series(tracks: Tracks, column: str, origin: str) -> Picture:
    title, label, words = _SERIES[column]
    series = tracks.series
    low, mean, high = series.low(column), series.mean(column), series.high(column)
    if column == "frequency_hz":
        medians = np.ma.median(np.ma.masked_invalid(mean), axis=0).filled(0)
        low, mean, high = low - medians, mean - medians, high - medians
    worst = np.where(np.abs(low) > np.abs(high), low, high)
    usual = _usual_size(worst, tracks)
    if mean.shape[1] <= len(look.NODE_COLOURS):
        canvas = Canvas(title, origin)
        words += _error_lines(canvas, tracks, low, mean, high, usual)
        canvas.axes.set_ylabel(label)
    else:
        canvas = Canvas(title, origin, left=0.6, right=0.95)
        words += _error_map(canvas, tracks, worst, usual, label)
    time_axis(canvas, tracks)
    canvas.legend(columnspacing=0.6 if mean.shape[1] > 4 else 1)
    return canvas.picture(words)


def _usual_size(worst: np.ndarray, tracks: Tracks) -> float:
    """A round number that nearly all readings of the delivered frames stay within."""
    settled = worst[tracks.outcomes.low("delivered")[:, 0] > 0]
    sizes = np.abs(settled if np.isfinite(settled).any() else worst)
    # A short run has few delivered frames, and most of its training must stay readable too.
    typical = float(np.nanquantile(np.abs(worst), 0.7))
    return _rounded_up(max(1.3 * float(np.nanquantile(sizes, 0.95)), typical, 0.01))


def _rounded_up(size: float) -> float:
    decade = 10 ** np.floor(np.log10(size))
    return float(next((step for step in (1, 2, 5) if step * decade >= size), 10) * decade)


def node_lines(
    canvas: Canvas, tracks: Tracks, low: np.ndarray, mean: np.ndarray, high: np.ndarray
) -> str:
    """Draw a line for each node, from arrays (bins, nodes). Gives words for the caption."""
    axes, width = canvas.axes, tracks.series.width
    times = (tracks.edges_s[:-1] + tracks.edges_s[1:]) / 2
    for node, colour in enumerate(look.NODE_COLOURS[: mean.shape[1]]):
        known = np.pad(np.isfinite(mean[:, node]), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a line cannot show these
        name = f"node {node}" if mean.shape[1] <= 4 or not node else str(node)
        axes.plot(times, mean[:, node], ".-", color=colour, lw=1, ms=4, markevery=alone, label=name)
        if width > 1:
            axes.vlines(times, low[:, node], high[:, node], color=colour, linewidth=1.2, alpha=0.3)
    return f" Lines are means of {width:,} frames; strokes span their extremes." * (width > 1)


def node_map(
    canvas: Canvas,
    tracks: Tracks,
    cells: np.ndarray,
    colours: Colormap,
    norm: Normalize,
    **bar: Any,
) -> None:
    """Draw `cells` (bins, nodes) with a row for each node. `bar` describes the colour bar."""
    axes, edges = canvas.axes, tracks.edges_s
    image = axes.imshow(
        cells.T,
        colours.with_extremes(bad=_NO_READING),
        norm,
        aspect="auto",
        origin="lower",
        interpolation="none",
        extent=(edges[0], edges[-1], -0.5, cells.shape[1] - 0.5),
    )
    axes.set_ylabel("Node")
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.grid(False)
    if bar:
        box = axes.get_position()
        place = canvas.figure.add_axes((box.x1 + 0.02, box.y0, 0.022, box.height))
        canvas.figure.colorbar(image, place, format=look.PLAIN, **bar)


def _error_lines(
    canvas: Canvas,
    tracks: Tracks,
    low: np.ndarray,
    mean: np.ndarray,
    high: np.ndarray,
    usual: float,
) -> str:
    axes, words = canvas.axes, node_lines(canvas, tracks, low, mean, high)
    largest = max(float(np.nanmax(np.abs([low, high]))), 0.01)
    if largest > 3 * usual:
        largest = _rounded_up(largest)
        decades = np.log10(largest / usual)
        axes.set_yscale("symlog", linthresh=usual, linscale=max(decades, 1))
        between = [_rounded_up(np.sqrt(usual * largest / 2))] * bool(decades > 1.2)
        ticks = np.array([usual / 2, usual, *between, largest])
        axes.set_yticks([*-ticks, 0, *ticks])
        axes.minorticks_off()
        for level in (-usual, usual):
            axes.axhline(level, color=look.GREY, linewidth=0.7, linestyle=":")
        words += f" Beyond the dotted lines at ±{usual:g} the scale is logarithmic."
    axes.yaxis.set_major_formatter(look.PLAIN)
    axes.set_ylim(-1.1 * largest, 1.1 * largest)
    return words


def _error_map(canvas: Canvas, tracks: Tracks, worst: np.ndarray, usual: float, label: str) -> str:
    colours = colormaps["RdBu_r"].with_extremes(over="black", under="black")
    norm, ticks = Normalize(-2 * usual, 2 * usual), usual * np.arange(-2, 3)
    node_map(canvas, tracks, worst, colours, norm, label=label, extend="both", ticks=ticks)
    words = " A row for each node. Grey is no reading, and black is off the scale."
    if (width := tracks.series.width) > 1:
        words += f" A cell shows the worst of {width:,} frames."
    return words


def time_axis(canvas: Canvas, tracks: Tracks) -> None:
    """Label the time axis, and mark the first data frame."""
    axes, start, edges = canvas.axes, tracks.data_start_s, tracks.edges_s
    if start is not None and start > edges[0]:
        axes.axvline(start, color=look.INK, linewidth=1, linestyle="--", label="training ends")
    axes.set(xlim=(edges[0], edges[-1]), xlabel="Time in the receiver's stream (s)")
