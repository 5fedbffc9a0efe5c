"""Makes constellation.png from an emulated run: `python docs/img/make_picture.py`."""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from oac.report.canvas import BLUE, GREY, INK, ORIGINS, PALE, styled
from oac.report.ideal import ideal_sums, sent_points
from oac.report.run import Run

SETTINGS = ("channel.snr_db=22", "values=100000", "run.record=false", "run.report=false")
COLOURS = ("#7b4fb3", "#d9730d", "#12805c")
WIDTH, HEIGHT = 10.0, 4.3
REACH = 3.5


def panel(figure: Figure, left: float, reach: float, title: str) -> Axes:
    """Every panel has the same scale, so that the sum is seen to be as wide as its terms."""
    side = 3.5 * reach / REACH
    axes = figure.add_axes((left / WIDTH, (2.05 - side / 2) / HEIGHT, side / WIDTH, side / HEIGHT))
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xticks=[], yticks=[])
    axes.spines[:].set(visible=True, color="#c9ced6")
    axes.set_title(title, fontsize=13)
    return axes


def draw(run: Run) -> Figure:
    scheme, signal, summary = run.scheme, run.signal, run.summary
    assert scheme and signal, run.gaps
    figure = Figure(figsize=(WIDTH, HEIGHT), dpi=140)
    for node, colour in enumerate(COLOURS):
        left, points = 0.25 + 2.0 * node, sent_points(scheme, node)[:, 0]
        axes = panel(figure, left, 1.45, f"Node {node}")
        axes.plot(points.real, points.imag, "o", color=colour, markersize=6)
        sign = "=" if node == len(COLOURS) - 1 else "+"
        figure.text((left + 1.725) / WIDTH, 2.05 / HEIGHT, sign, size=24, ha="center", va="center")
    axes = panel(figure, 6.25, REACH, "Received sums, over the ideal grid")
    received, ideal = signal.symbols[:, 0], ideal_sums(scheme, 0)
    assert ideal is not None
    axes.plot(received.real, received.imag, "o", color=BLUE, markersize=1.8, mew=0, alpha=0.3)
    axes.plot(ideal.real, ideal.imag, "+", color=INK, markersize=5, mew=0.7)
    story = f"Each node sends one of {scheme.alphabets[0]} levels, all at once.\nThe air adds them."
    figure.text(0.025, 4.05 / HEIGHT, story, size=15, va="top", linespacing=1.4)
    badge = {"boxstyle": "round,pad=0.35", "facecolor": PALE, "edgecolor": "none"}
    figure.text(0.03, 0.38 / HEIGHT, ORIGINS[summary.emulated], size=12, weight="bold", bbox=badge)
    facts = f"{summary.wrong:,} of {summary.delivered:,} sums wrong"
    facts = f"{summary.design_noise.snr_db:g} dB SNR, shared clocks: {facts}"
    figure.text(0.135, 0.38 / HEIGHT, facts, size=12, color=GREY)
    return figure


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, styled():
        settings = [f"--set={setting}" for setting in SETTINGS]
        subprocess.run(
            [sys.executable, "-m", "oac", "run", "--out", scratch, *settings], check=True
        )
        file = io.BytesIO()
        draw(Run(Path(scratch))).savefig(file, format="png")
    # A palette keeps the file small.
    picture = Image.open(file).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    picture.save(Path(__file__).with_name("constellation.png"), optimize=True)


if __name__ == "__main__":
    main()
