"""[S] Fig. 8: SumComp against the baselines, each with the same energy per node and value."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from oac.figures.figure import (
    SEED,
    Figure,
    at,
    decibels,
    estimates,
    mean_losses,
    scheme_at,
    steps,
)
from oac.sweeps.charts import Curve, Panel
from oac_blocks.functions import FunctionSettings, build_function

SNRS_DB = steps(-10, 40, 2)

#: Values (nodes, n) and an SNR in dB to the results (n,).
Link = Callable[[np.ndarray, float], np.ndarray]


@dataclass(frozen=True)
class _Case:
    title: str
    nodes: int
    largest: int
    function: Callable[[np.ndarray], np.ndarray]
    links: dict[str, Link]


def figure_8(trials: int) -> Figure:
    """The normalised MSE, the mean of (error^2 / f), of the arithmetic and geometric means."""
    panels, findings = [], {}
    for case in (_arithmetic(), _geometric()):
        values = np.random.default_rng(SEED).integers(1, case.largest + 1, (case.nodes, trials))
        truth = case.function(values)
        curves = [
            mean_losses(name, SNRS_DB, (_loss(link(values, s), truth) for s in SNRS_DB), n, "o-")
            for n, (name, link) in enumerate(case.links.items())
        ]
        sumcomp, analog = curves[:2]
        for snr in (-4, 20, 24):
            if at(sumcomp, snr):
                gain = decibels(at(analog, snr) / at(sumcomp, snr))
                findings[f"{case.title}: SumComp over analog at {snr} dB, in dB"] = gain
        findings[f"{case.title}: SumComp first beats analog at, in dB"] = _passes(sumcomp, analog)
        x_label = "A node's energy for one value, over noise (dB)"
        panels.append(Panel(case.title, x_label, "Normalised MSE", curves, floor=1e-8))
    caption = (
        f"[S] Fig. 8 at equal energy: {trials:,} trials a point, with 95 % intervals. A curve ends "
        "where no error came. One channel use, unless the label says more."
    )
    return Figure(panels, caption, findings)


def _arithmetic() -> _Case:
    def mean(values: np.ndarray) -> np.ndarray:
        return values.mean(axis=0)

    function = FunctionSettings("mean", (1, 64))
    links = {
        "SumComp, 64-QAM": _shared(function, name="sumcomp", levels=(8, 8)),
        "analog": _shared(function, name="analog", levels=(64,)),
        "ChannelComp as the paper has it: 64-PAM": _shared(function, name="sumcomp", levels=(64,)),
        "orthogonal, 10 uses": _slots(mean, (8, 8)),
    }
    return _Case("Mean, K = 10", 10, 64, mean, links)


def _geometric() -> _Case:
    def mean(values: np.ndarray) -> np.ndarray:
        return values.prod(axis=0) ** (1 / len(values))

    # ChannelComp multiplies the levels themselves, so it has a level 0 that is never sent.
    keys: dict[str, Any] = {"name": "channelcomp", "levels": (9,)}
    points = scheme_at(0, 4, "product", **keys).settings.points

    def channelcomp(values: np.ndarray, snr_db: float) -> np.ndarray:
        products = _at_energy(values, snr_db, "product", points=points, **keys)
        return np.maximum(products, 1) ** (1 / len(values))

    function = FunctionSettings("geometric-mean", (1, 8))
    links = {
        "SumComp, logarithms on 64-QAM": _shared(function, name="sumcomp", levels=(8, 8)),
        "analog, logarithms": _shared(function, name="analog", levels=(64,)),
        "ChannelComp": channelcomp,
        "orthogonal, 4 uses": _slots(mean, (4, 2)),
    }
    return _Case("Geometric mean, K = 4", 4, 8, mean, links)


def _shared(function: FunctionSettings, **keys: Any) -> Link:
    def link(values: np.ndarray, snr_db: float) -> np.ndarray:
        scheme = scheme_at(snr_db, len(values), decoder="ml", **keys)
        computation = build_function(function, len(values)).bind(scheme)
        levels = np.stack([computation.levels(row, node) for node, row in enumerate(values)])
        return computation.value(_at_energy(levels, snr_db, **keys))

    return link


def _slots(function: Callable[[np.ndarray], np.ndarray], levels: tuple[int, ...]) -> Link:
    """Every value is decoded alone, and the function is taken afterwards."""

    def link(values: np.ndarray, snr_db: float) -> np.ndarray:
        found = _at_energy(values.reshape(1, -1) - 1, snr_db, name="orthogonal", levels=levels)
        return function(found.reshape(values.shape) + 1)

    return link


def _at_energy(sent: np.ndarray, snr_db: float, statistic: str = "sum", **keys: Any) -> np.ndarray:
    """Estimates with the noise set by the energy of these levels, which need not be uniform."""
    nominal = scheme_at(snr_db, len(sent), statistic, decoder="ml", **keys)
    symbols = nominal.encode(sent[0], 0, np.random.default_rng(SEED))
    energy = float(np.mean(np.abs(symbols) ** 2)) * nominal.uses
    scheme = scheme_at(snr_db - decibels(energy), len(sent), statistic, decoder="ml", **keys)
    return estimates(scheme, sent)


def _loss(found: np.ndarray, truth: np.ndarray) -> np.ndarray:
    # Rounding in the last place is not an error of the scheme.
    return np.where(np.isclose(found, truth, rtol=1e-12, atol=0), 0, (found - truth) ** 2 / truth)


def _passes(curve: Curve, other: Curve) -> float:
    """The lowest plotted SNR at which `curve` lies under `other`."""
    return next((snr for snr in SNRS_DB if at(curve, snr) < at(other, snr)), float("nan"))
