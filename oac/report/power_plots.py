"""Draws each node's path gain over time, and what power control did about it."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, Normalize

from oac.report import canvas as look
from oac.report.canvas import Canvas, Picture
from oac.report.node_plots import node_lines, node_map, time_axis
from oac.report.tracks import Tracks

#: Column: the title, the axis, and what it is.
_SERIES = {
    "path_gain_db": (
        "Path gain",
        "Path gain (dB)",
        "The tracker's estimate, less the radios' gain settings. The radios are not calibrated, so "
        "read changes and differences, not the level.",
    ),
    "transmit_power_db": (
        "Transmit power",
        "Drive plus gain (dB)",
        "Against a full-scale signal at a transmit gain of 0 dB. There is no reading while a node "
        "is silent.",
    ),
    "transmit_gain_db": (
        "Transmit gain",
        "Hardware gain (dB)",
        "The radio's share of the transmit power. It moves in steps, up to radio.max_gain_db. "
        "Nodes at one gain hide each other's lines.",
    ),
}
#: An axis spans at least this, so that the noise of a steady estimate does not look like fading.
_LEAST_SPAN_DB = 6.0


def power_plots(tracks: Tracks, origin: str) -> list[Picture]:
    """Those that the folder has readings for. A replay knows only the target, and who sent."""
    power = tracks.power
    pictures = [_by_node(tracks, name, origin) for name in _SERIES if power.count(name).any()]
    if power.count("target_dbfs").any():
        pictures.append(_target(tracks, origin))
    if (power.low("sends") == 0).any():
        pictures.append(_senders(tracks, origin))
    return pictures


def _by_node(tracks: Tracks, column: str, origin: str) -> Picture:
    title, label, words = _SERIES[column]
    power = tracks.power
    low, mean, high = power.low(column), power.mean(column), power.high(column)
    if mean.shape[1] <= len(look.NODE_COLOURS):
        canvas = Canvas(title, origin)
        words += node_lines(canvas, tracks, low, mean, high)
        canvas.axes.set(ylabel=label, ylim=_limits(low, high))
    else:
        canvas, norm = Canvas(title, origin, left=0.6, right=0.95), Normalize(*_limits(low, low))
        node_map(canvas, tracks, low, colormaps["viridis"], norm, label=label)
        words += " A row for each node. Grey is no reading."
        words += f" A cell shows the least of {power.width:,} frames." * (power.width > 1)
    time_axis(canvas, tracks)
    canvas.legend(columnspacing=0.6 if mean.shape[1] > 4 else 1)
    return canvas.picture(words)


def _target(tracks: Tracks, origin: str) -> Picture:
    canvas, power = Canvas("Target amplitude", origin), tracks.power
    axes, edges = canvas.axes, tracks.edges_s
    low, high = power.low("target_dbfs")[:, 0], power.high("target_dbfs")[:, 0]
    target = power.mean("target_dbfs")[:, 0]
    axes.stairs(target, edges, baseline=None, color=look.BLUE, linewidth=1.4, label="target")
    axes.vlines((edges[:-1] + edges[1:]) / 2, low, high, color=look.BLUE, alpha=0.3)
    words = "The amplitude at which every node is to arrive. The SNR falls and rises with it."
    gains_db = power.mean("receive_gain_db")[:, 0]
    if len(known_db := gains_db[np.isfinite(gains_db)]) and np.ptp(known_db) > 0:
        unstepped, label = target - (gains_db - known_db[0]), "without the receive gain's steps"
        axes.stairs(unstepped, edges, baseline=None, color=look.ORANGE, label=label)
        low, high = np.fmin(low, unstepped), np.fmax(high, unstepped)
        words = (
            "The amplitude at which every node is to arrive. The receive gain moved between "
            f"{known_db.min():.0f} and {known_db.max():.0f} dB, so the SNR follows the second line."
        )
    elif len(known_db):
        words += f" The receive gain stayed at {known_db[0]:.0f} dB."
    axes.set(ylabel="At the ADC (dBFS)", ylim=_limits(low, high))
    time_axis(canvas, tracks)
    canvas.legend()
    return canvas.picture(words)


def _senders(tracks: Tracks, origin: str) -> Picture:
    canvas, power = Canvas("Who sent", origin), tracks.power
    colours = ListedColormap([look.ORANGE, look.GREEN])
    node_map(canvas, tracks, power.low("sends"), colours, Normalize(0, 1))
    for colour, label in ((look.GREEN, "sent"), (look.ORANGE, "silent")):
        canvas.axes.plot([], [], "s", color=colour, label=label)
    time_axis(canvas, tracks)
    canvas.legend()
    words = (
        "A silent node was under power.threshold_db, had been dropped, or sat the round out. "
        "Grey frames carried no data."
    )
    if power.width > 1:
        words += f" A cell is silent if any of its {power.width:,} frames was."
    return canvas.picture(words)


def _limits(low: np.ndarray, high: np.ndarray) -> tuple[float, float]:
    least, greatest = float(np.nanmin(low)), float(np.nanmax(high))
    half = 0.55 * max(greatest - least, _LEAST_SPAN_DB)
    return (least + greatest) / 2 - half, (least + greatest) / 2 + half
