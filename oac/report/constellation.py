"""Draws the received symbols over what a perfect channel would give, as suits each scheme."""

import numpy as np
from matplotlib.axes import Axes

from oac.report.canvas import BLUE, INK, ORANGE, ORIGINS, RED, Canvas, Picture
from oac.report.ideal import ideal_sums, sent_points
from oac.report.run import Run
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.exact import Exact
from oac_blocks.schemes.histogram import HistogramDecoder

_HEIGHT_INCHES = 5.0
_FRAMES = "They come from data frames throughout the run, rejected ones included."


def constellations(run: Run, most: int, title: str | None = None) -> list[Picture]:
    """At most `most` figures; none if no symbols were kept."""
    if run.signal is None or not len(symbols := run.signal.symbols):
        return []
    uses, scheme = symbols.shape[1], run.scheme
    # The grid of exact sums changes from batch to batch, so it has no one set of ideal points.
    if isinstance(scheme, Exact) or (scheme is not None and scheme.uses != uses):
        scheme = None

    def canvas(usual: str, height: float = _HEIGHT_INCHES) -> Canvas:
        return Canvas(title or usual, ORIGINS[run.summary.emulated], height)

    if run.summary.scheme == "vote" and uses == 2:
        return [_votes(canvas("Received votes"), symbols, run.summary.nodes)]
    if run.summary.scheme == "log-fsk":
        rows = np.unique(np.linspace(0, len(symbols) - 1, min(most, 2)).astype(int))
        return [_waveform(canvas("A received waveform", 3.3), symbols[n], scheme) for n in rows]
    titles = [f"Channel use {use + 1} of {uses}" for use in range(min(uses, most))]
    return [
        _plane(canvas(name if uses > 1 else "Received sums"), symbols, use, scheme)
        for use, name in enumerate(titles)
    ]


def scatter(axes: Axes, points: np.ndarray, label: str) -> None:
    """A cloud that shows its density, whatever the count."""
    alpha = float(np.clip(25 / np.sqrt(len(points) + 1), 0.2, 0.8))
    size = 2.2 if len(points) > 1500 else 3.5
    looks = {"color": BLUE, "markeredgewidth": 0}
    axes.plot(points.real, points.imag, "o", markersize=size, alpha=alpha, rasterized=True, **looks)  # type: ignore[arg-type]
    axes.plot([], [], "o", markersize=4, label=label, **looks)  # type: ignore[arg-type]


def _plane(canvas: Canvas, symbols: np.ndarray, use: int, scheme: Scheme | None) -> Picture:
    axes, points = canvas.axes, symbols[:, use]
    reach = _reach(points)
    ideal = None
    if scheme is not None:
        if (whole := ideal_sums(scheme, use)) is not None and _extent(whole).max() < 1.5 * reach:
            reach = max(reach, 1.12 * _extent(whole).max())
        ideal = ideal_sums(scheme, use, reach)
    words = [
        f"{len(points):,} equalised symbols, on the scale where a node sends unit energy.",
        _FRAMES,
    ]
    words += _cloud(axes, points, reach, "received")
    if ideal is not None:
        size = float(np.clip(60 / np.sqrt(len(ideal) + 1), 1.5, 6.5))
        axes.plot(ideal.real, ideal.imag, "+", color=ORANGE, ms=size, mew=size / 5, label="ideal")
    elif scheme is not None:
        words.append("The ideal points are too many to draw.")
    if scheme is not None and scheme.continuous and use == 0:
        words.append("I is analogue here, so symbols may rightly lie between the ideal points.")
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel="I", ylabel="Q", aspect="equal")
    axes.grid(False)
    canvas.legend()
    return canvas.picture(" ".join(words))


def _votes(canvas: Canvas, symbols: np.ndarray, nodes: int) -> Picture:
    axes, points = canvas.axes, np.abs(symbols[:, 0]) + 1j * np.abs(symbols[:, 1])
    reach = _reach(points)
    beyond = _cloud(axes, points, reach, "received")
    axes.plot([0, reach], [0, reach], "--", color=INK, label="decision boundary")
    axes.set(xlim=(0, reach), ylim=(0, reach), aspect="equal")
    axes.set(xlabel="Magnitude in the slot for 0", ylabel="Magnitude in the slot for 1")
    canvas.legend()
    words = (
        f"{len(points):,} votes. Each of the {nodes} nodes sends in one slot at a random phase, so "
        "there is no ideal grid. Above the line the result is 1."
    )
    return canvas.picture(" ".join([words, _FRAMES, *beyond]))


def _waveform(canvas: Canvas, symbols: np.ndarray, scheme: Scheme | None) -> Picture:
    axes = canvas.axes
    if scheme is not None:
        waveforms = sent_points(scheme, 0).real
        received = symbols.real[None].astype(float)
        counts = HistogramDecoder(waveforms).counts(received, np.array([scheme.nodes]))
        axes.plot(counts[0] @ waveforms, color=INK, linewidth=1, label="nearest ideal sum")
    size = 4 if len(symbols) <= 128 else 2
    axes.plot(symbols.real, "o", color=BLUE, markersize=size, label="received I")
    axes.plot(symbols.imag, "x", color=ORANGE, markersize=size, label="received Q")
    axes.set(xlabel="Channel use", ylabel="Amplitude")
    canvas.legend()
    return canvas.picture(
        "Log-FSK sends a waveform on I for each value, so there is no grid, and Q holds only noise "
        "and misalignment. The ideal sum is fitted to the symbols; it need not be the one sent."
    )


def _cloud(axes: Axes, points: np.ndarray, reach: float, label: str) -> list[str]:
    """Draw the points, with those past `reach` on the border, and say how many those are."""
    extent = _extent(points)
    scatter(axes, points[extent <= reach], label)
    if not (far := extent > reach).any():
        return []
    edge = points[far] * (0.985 * reach / extent[far])
    axes.plot(edge.real, edge.imag, ".", color=RED, ms=3, rasterized=True, label="off the scale")
    return [f"Those off the scale ({far.sum():,}) are drawn on its border."]


def _reach(points: np.ndarray) -> float:
    """Half the side of a view that impulses cannot stretch."""
    extent = _extent(points)
    return float(min(1.06 * extent.max(), 2 * np.quantile(extent, 0.9))) or 1.0


def _extent(points: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(points.real), np.abs(points.imag))
