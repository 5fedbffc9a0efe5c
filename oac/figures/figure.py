"""What a reproduced figure is, and the curves that the figures are made of."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hosts.experiment.file import load_experiment
from oac.sweeps import sweep_experiment
from oac.sweeps.charts import Curve, Panel
from oac.sweeps.intervals import Tally, mean_interval
from oac.sweeps.rows import Row
from oac.sweeps.senders import superpose
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.registry import build_scheme
from oac_blocks.schemes.settings import SchemeSettings

SEED = 1
SNR_LABEL = "SNR (dB)"
_CHUNK_SYMBOLS = 2**15


@dataclass(frozen=True)
class Figure:
    """One of the papers' figures, computed afresh.

    `findings` are the numbers to set beside the paper's claim, each under its description.
    """

    panels: Sequence[Panel]
    caption: str
    findings: Mapping[str, float]

    def rows(self) -> list[Row]:
        """Every plotted point."""
        return [
            {
                "panel": panel.title,
                "quantity": panel.y_label,
                "curve": curve.label,
                "snr_db": float(x),
                "value": curve.y[index],
                "ci_low": None if curve.low is None else curve.low[index],
                "ci_high": None if curve.high is None else curve.high[index],
            }
            for panel in self.panels
            for curve in panel.curves
            for index, x in enumerate(curve.x)
        ]


def steps(first: float, last: float, step: float = 1) -> list[float]:
    return np.arange(first, last + step / 2, step, dtype=float).tolist()


def shape(levels: Sequence[int]) -> str:
    return "x".join(map(str, levels))


def decibels(ratio: float) -> float:
    return float(10 * np.log10(ratio))


def at(curve: Curve, snr_db: float) -> float:
    """The curve's value at one of its points."""
    return float(curve.y[list(curve.x).index(snr_db)] or 0)


def scheme_at(snr_db: float, nodes: int, statistic: str = "sum", **keys: Any) -> Scheme:
    """The scheme with these keys of `[scheme]`, in Gaussian noise."""
    return build_scheme(SchemeSettings(**keys), nodes, Noise("gaussian", snr_db), statistic)


def simulate(snrs_db: Iterable[float], keys: Mapping[str, Any], trials: int) -> list[Row]:
    """What `oac sweep` gives for an experiment's dotted `keys`."""
    experiment = load_experiment(overrides={**keys, "values": trials, "seed": SEED})
    return sweep_experiment(experiment, {"channel.snr_db": list(snrs_db)}, jobs=1)


def measured(
    label: str, rows: Sequence[Row], colour: int, field: str = "mse", **looks: Any
) -> Curve:
    x, y, low, high = (
        [row[name] for row in rows]
        for name in ("channel.snr_db", field, f"{field}_ci_low", f"{field}_ci_high")
    )
    return Curve(label, x, y, colour, low=low, high=high, **{"style": "o", **looks})


def exact_and_measured(label: str, rows: Sequence[Row], colour: int, style: str) -> list[Curve]:
    """The exact MSE as a line, and the Monte Carlo as dots on it."""
    dots = measured(f"{label}, Monte Carlo", rows, colour, in_legend=False)
    return [Curve(label, dots.x, [row["predicted_mse"] for row in rows], colour, style), dots]


def estimates(scheme: Scheme, levels: np.ndarray) -> np.ndarray:
    """The decoded statistic of levels (nodes, n), in the noise that the scheme was built for."""
    rng, decoded = np.random.default_rng([SEED, 1]), []
    rows = _CHUNK_SYMBOLS // scheme.uses
    for start in range(0, levels.shape[1], rows):
        signal = superpose(scheme, levels[:, start : start + rows].astype(np.float32), rng)
        decoded.append(scheme.decode(signal + scheme.noise.sample(rng, signal.shape)))
    return np.concatenate(decoded).astype(np.float64)


def mean_losses(
    label: str,
    snrs_db: Sequence[float],
    losses: Iterable[np.ndarray],
    colour: int,
    style: str = "o",
) -> Curve:
    """The mean of each SNR's losses. Where none was seen, nothing is known of their size."""
    tallies = [Tally.of(loss) for loss in losses]
    ends = [mean_interval(tally) if tally.total else (None, None) for tally in tallies]
    low, high = zip(*ends, strict=True)
    return Curve(label, snrs_db, [tally.mean for tally in tallies], colour, style, low, high)


def crossing_db(curve: Curve, level: float) -> float:
    """The SNR at which a curve last falls through `level`, interpolated in its logarithm."""
    x, y = np.array(curve.x, float), np.array(curve.y, float)
    above = np.flatnonzero(y > level)
    if not above.size or above[-1] == len(y) - 1 or y[above[-1] + 1] <= 0:
        return float("nan")
    pair = [above[-1] + 1, above[-1]]
    return float(np.interp(np.log(level), np.log(y[pair]), x[pair]))
