"""Makes frame.png and loop.png from the code's own layout: `python docs/img/make_diagrams.py`."""

import io
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

from hosts.experiment import Experiment
from hosts.receiver.advance import SchedulingAdvance
from hosts.receiver.loop import step_samples
from oac.report.canvas import BLUE, GREY, INK, NODE_COLOURS, ORANGE, PALE, styled
from oac_blocks.frame import modem, tones
from oac_blocks.frame.plan import FramePlan

DATA_COLOUR = "#d5e4f3"


def box(axes: Axes, x: tuple[float, float], y: tuple[float, float], colour: str) -> None:
    corner, width, height = (x[0], y[0]), x[1] - x[0], y[1] - y[0]
    axes.add_patch(Rectangle(corner, width, height, facecolor=colour, edgecolor="white", lw=0.6))


def arrow(
    axes: Axes, start: tuple[float, float], end: tuple[float, float], colour: str, style: str = "->"
) -> None:
    line = {"arrowstyle": style, "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 1.3}
    axes.annotate("", end, start, arrowprops=line)


def draw_frame(plan: FramePlan) -> Figure:
    """One frame in time and frequency. The tones get a panel of their own, at a larger scale."""
    figure = Figure(figsize=(9, 4.4), layout="constrained")
    band, below = figure.subplots(2, sharex=True, height_ratios=(3, 1.25))
    bins = modem.BAND.start - 0.5, modem.BAND.stop - 0.5
    middle = sum(bins) / 2
    box(band, (0, 1), bins, PALE)
    band.text(0.5, middle, "Guard", rotation=90, ha="center", va="center")
    for node, colour in enumerate(NODE_COLOURS[: plan.nodes]):
        block, tone = plan.opening.start + node, tones.BINS[node]
        box(band, (block, block + 1), bins, colour)
        label = f"Opening pilot of node {node}"
        band.text(block + 0.5, middle, label, rotation=90, ha="center", va="center", color="white")
        box(below, (0, plan.blocks), (tone - 0.5, tone + 0.5), colour)
        label = f"Pilot tone of node {node}"
        below.text(plan.blocks / 2, tone, label, ha="center", va="center", color="white")
    for block in range(plan.data.start, plan.data.stop):
        box(band, (block, block + 1), bins, DATA_COLOUR)
    label = (
        f"Data: all the nodes at once\n{plan.data_blocks} blocks of {modem.BLOCK_SYMBOLS} symbols"
    )
    band.text((plan.data.start + plan.data.stop) / 2, middle, label, ha="center", size=13)
    box(band, (plan.closing.start, plan.blocks), bins, INK)
    label, centre = "Closing codes of all nodes", (plan.closing.start + plan.blocks) / 2
    band.text(centre, middle, label, rotation=90, ha="center", va="center", color="white")

    used = tones.BINS[: plan.nodes]
    band.set(ylim=(-1, bins[1] + 1), yticks=[modem.BAND.start, modem.BAND.stop - 1])
    below.set(ylim=(used.min() - 0.7, used.max() + 0.7), yticks=used, xlim=(0, plan.blocks))
    below.set_xlabel(f"Time, in blocks of {modem.BLOCK_SAMPLES} samples")
    figure.supylabel(f"Frequency, in bins of a {modem.FFT_SIZE}-point FFT", size=10)
    return figure


def draw_loop(experiment: Experiment, plan: FramePlan) -> Figure:
    """One order and one forecast, from the samples that they rest on to their arrival."""
    radio, delay_ms = experiment.radio, 1e3 * experiment.channel.feedback_delay
    ms = 1e3 / radio.sample_rate
    step = step_samples(radio.buffer_samples, radio.sample_rate)
    advance = SchedulingAdvance(step, radio.sample_rate)
    advance.measured(0, delay_ms / ms)
    buffer_ms, frame_ms = step * ms, plan.samples * ms
    frame = 6
    start = frame * frame_ms
    ordered = ((start - advance.samples * ms) // buffer_ms + 1) * buffer_ms
    steered = -((delay_ms - start) // buffer_ms) * buffer_ms
    end = (frame + 2) * frame_ms

    figure = Figure(figsize=(9, 3.9), layout="constrained")
    axes = figure.subplots()
    for index in range(int(end / buffer_ms) + 1):
        span = index * buffer_ms, (index + 1) * buffer_ms
        box(axes, span, (2.8, 3.2), BLUE if abs(span[1] - steered) < 1e-6 else PALE)
        box(axes, span, (1.3, 1.7), BLUE if abs(span[0] - steered) < 1e-6 else PALE)
    for index in range(frame + 2):
        span = index * frame_ms, (index + 1) * frame_ms
        box(axes, span, (-0.2, 0.2), "#f6dcc2" if index == frame else PALE)
        name = f"n{index - frame:+d}".replace("+0", "").replace("-", "−")
        axes.text(sum(span) / 2, 0, f"Frame {name}", ha="center", va="center", size=9)
    arrival = steered + delay_ms
    box(axes, (arrival, arrival + buffer_ms), (0.2, 0.32), BLUE)

    arrow(axes, (ordered, 2.8), (ordered, 1.7), ORANGE)
    label = "Once a frame: the order for\nframe n, with its timing,\nechoes and target amplitude"
    axes.text(ordered - 0.8, 2.25, label, ha="right", va="center", color=ORANGE, size=9)
    arrow(axes, (steered, 2.8), (steered, 1.7), BLUE)
    label = "After every buffer: a forecast of phase and gain, from the pilot tone.\n"
    label += "The node applies it to the next buffer that it writes."
    axes.text(steered + 0.8, 2.25, label, va="center", color=BLUE, size=9)
    arrow(axes, (steered, 1.3), (arrival, 0.32), BLUE)
    axes.text(arrival - 12, 0.78, "Through the radios' queues", color=BLUE, size=9)
    for height, span, colour, label in (
        (-0.65, (steered, arrival), BLUE, f"Loop delay, {delay_ms:g} ms"),
        (-1.15, (ordered, start), ORANGE, "Scheduling advance"),
    ):
        arrow(axes, (span[0], height), (span[1], height), colour, "<->")
        axes.text(sum(span) / 2, height + 0.08, label, ha="center", color=colour, size=9)
    lanes = {3: "Receiver\nreads buffers", 1.5: "Node\nwrites buffers", 0: "Frames\nas received"}
    axes.set_yticks(list(lanes), list(lanes.values()), color=INK, size=10)
    axes.set(xlim=(-4, end), ylim=(-1.4, 3.3), xlabel="Time, ms")
    axes.tick_params(axis="y", length=0, color=GREY)
    axes.spines["left"].set_visible(False)
    return figure


def save(figure: Figure, name: str) -> None:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=130)
    # A palette keeps the file small.
    picture = Image.open(file).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    picture.save(Path(__file__).with_name(name), optimize=True)


def main() -> None:
    experiment = Experiment()
    plan = FramePlan(experiment.node_count)
    with styled():
        save(draw_frame(plan), "frame.png")
        save(draw_loop(experiment, plan), "loop.png")


if __name__ == "__main__":
    main()
