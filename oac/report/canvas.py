"""The look that every figure shares, its statement of origin, and its way into a page."""

import base64
import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

INK, GREY, PALE = "#1c2430", "#66707d", "#eceef1"
BLUE, ORANGE, RED, GREEN = "#0b63b0", "#d9730d", "#c22f2f", "#12805c"
#: Told apart by most colour-blind readers too.
NODE_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
ORIGINS = {True: "Emulated", False: "From radios", None: "Origin unknown"}
PLAIN = FuncFormatter(lambda value, _: f"{value:g}".replace("e-0", "e-").replace("-", "−"))

_WIDTH_INCHES = 5.0
_STYLE: dict[Any, Any] = {
    "font.size": 10,
    "font.family": "sans-serif",
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    # Labels can be users' folder names, in which a dollar sign is not mathematics.
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": PALE,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "lines.linewidth": 1.2,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "oac",
    "svg.image_inline": True,
}


@dataclass(frozen=True)
class Picture:
    """A finished plot, ready to embed in a page.

    `source` is a data URL.
    """

    title: str
    source: str
    caption: str


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw the text
        yield


def origin_of(emulated: Iterable[bool | None]) -> str:
    kinds = set(emulated)
    return ", ".join(words for kind, words in ORIGINS.items() if kind in kinds)


def decades(axis: Axis, low: float, high: float) -> None:
    """A few plain labels for a logarithmic axis."""
    powers = np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    steps = (1, 2, 5) if high < 100 * low else (1,)
    ticks = np.outer(10**powers, steps).ravel()
    ticks = ticks[(low <= ticks) & (ticks <= high)][::-1]
    axis.set_major_locator(FixedLocator(list(ticks[:: len(ticks) // 7 + 1])))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(PLAIN)


class Canvas:
    """One plot, under a title, its origin and a line for the legend. Sizes are in inches."""

    def __init__(
        self, title: str, origin: str, height: float = 3.3, left: float = 0.85, right: float = 0.2
    ) -> None:
        # Fixed margins, since a layout engine draws everything twice.
        self.figure = figure = Figure(figsize=(_WIDTH_INCHES, height))
        box = (left, 0.5, _WIDTH_INCHES - left - right, height - 1.15)
        self.axes: Axes = figure.add_axes(tuple(np.divide(box, (_WIDTH_INCHES, height) * 2)))
        self.axes.grid(True)
        for axis in (self.axes.xaxis, self.axes.yaxis):
            axis.set_major_locator(MaxNLocator(5, steps=(1, 2, 5, 10)))
        self._title = f"{title} ({origin.lower()})"
        top = 1 - 0.22 / height
        figure.text(0.015, top, title, fontsize=11, weight="bold")
        badge = {"boxstyle": "round,pad=0.3", "facecolor": PALE, "edgecolor": "none"}
        figure.text(0.975 - 0.007 * len(origin), top, origin, fontsize=9, ha="center", bbox=badge)

    def legend(self, **options: Any) -> None:
        handles, labels = self.axes.get_legend_handles_labels()
        if handles:
            corner = (0.005, 1 - 0.45 / self.figure.get_figheight())
            spacing = {"columnspacing": 1.0, "handlelength": 1.3, "handletextpad": 0.4}
            self.figure.legend(
                handles,
                labels,
                loc="center left",
                bbox_to_anchor=corner,
                borderaxespad=0,
                ncols=len(handles),
                **{**spacing, **options},
            )

    def picture(self, caption: str) -> Picture:
        file = io.BytesIO()
        blank = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        self.figure.savefig(file, format="svg", dpi=150, metadata=blank)
        data = base64.b64encode(file.getvalue()).decode()
        return Picture(self._title, f"data:image/svg+xml;base64,{data}", caption)
