"""[S] Figs. 6 and 7: SumComp's error against its formulas, with 100 nodes."""

import math
from collections.abc import Callable

import numpy as np

from oac.figures.figure import (
    SEED,
    SNR_LABEL,
    Figure,
    at,
    estimates,
    exact_and_measured,
    mean_losses,
    scheme_at,
    simulate,
    steps,
)
from oac.sweeps.charts import Curve, Panel
from oac_blocks.schemes.papers import sumcomp

NODES = 100
#: The MSE that the authors' public code gives for each QAM order at the SNR it calls -10 dB.
AUTHORS_MSE = {16: 5.44, 64: 22.7, 256: 90.9}
#: Each function of Fig. 7, with the modulus of continuity that the paper gives its post-processing.
MODULI: dict[str, Callable[[float], float]] = {
    "Mean": lambda error: error / NODES,
    "Sum of squares": float,
    "Norm": math.sqrt,
}


def figure_6(trials: int) -> Figure:
    """The MSE of the sum on QAM and PAM."""
    keys = {"nodes": NODES, "scheme.name": "sumcomp", "scheme.decoder": "ml"}
    panels, findings = [], {}
    for kind, grids, snrs in (
        ("QAM", [(4, 4), (8, 8), (16, 16)], steps(0, 34, 2)),
        ("PAM", [(16,), (32,), (64,)], steps(0, 44, 2)),
    ):
        curves = []
        for colour, levels in enumerate(grids):
            size, point = int(np.prod(levels)), {**keys, "scheme.levels": levels}
            name = f"{size}-{kind}"
            exact, dots = exact_and_measured(
                f"{name}, exact", simulate(snrs, point, trials), colour, "-"
            )
            formula = [sumcomp.proposition_2_mse(levels, NODES, snr) for snr in snrs]
            curves += [exact, dots, Curve(f"{name}, Proposition 2", snrs, formula, colour, ":")]
            findings[f"{name}: Proposition 2 over the exact MSE at 0 dB"] = formula[0] / at(
                exact, 0
            )
            if kind == "QAM":
                [row] = simulate([sumcomp.authors_snr_db(size, -10)], point, trials)
                where = f"{name} at {row['channel.snr_db']:.2f} dB"
                findings[f"{where}: Monte Carlo MSE (authors: {AUTHORS_MSE[size]})"] = row["mse"]
        if kind == "QAM":
            theirs = [sumcomp.authors_snr_db(size, -10) for size in AUTHORS_MSE]
            curves.append(Curve("authors' code", theirs, list(AUTHORS_MSE.values()), 3, "s"))
        panels.append(Panel(kind, SNR_LABEL, "MSE of the sum", curves, floor=1e-4))
    caption = (
        f"[S] Fig. 6: K = {NODES}. Dots are {trials:,} trials with 95 % intervals; a triangle is "
        "the upper end where no error was seen."
    )
    return Figure(panels, caption, findings)


def figure_7(trials: int) -> Figure:
    """The mean absolute error of the mean, the sum of squares and the norm."""
    rng, snrs = np.random.default_rng(SEED), steps(0, 40, 2)
    curves: dict[str, list[Curve]] = {title: [] for title in MODULI}
    findings = {}

    def add(title: str, name: str, levels: tuple[int, ...], losses: list[np.ndarray]) -> None:
        modulus = MODULI[title]
        bounds = [sumcomp.proposition_3_mae(levels, NODES, s, modulus=modulus) for s in snrs]
        colour = len(curves[title]) // 2
        dots = mean_losses(f"{name}, Monte Carlo", snrs, losses, colour)
        bound = Curve(f"{name}, Proposition 3", snrs, bounds, colour)
        curves[title] += [dots, bound]
        findings[f"{title}, {name}: bound over measured at 10 dB"] = at(bound, 10) / at(dots, 10)

    def sums(levels: tuple[int, ...], sent: np.ndarray) -> list[np.ndarray]:
        keys = {"name": "sumcomp", "levels": levels, "decoder": "ml"}
        return [estimates(scheme_at(snr, NODES, "sum", **keys), sent) for snr in snrs]

    sent = rng.integers(64, size=(NODES, trials), dtype=np.uint8)
    truth = sent.sum(axis=0, dtype=float)
    for name, levels in (("64-QAM", (8, 8)), ("64-PAM", (64,))):
        add("Mean", name, levels, [np.abs(found - truth) / NODES for found in sums(levels, sent)])
    for side in (8, 16):
        # The values 1 to sqrt(Q) have squares 1 to Q, which are the levels 0 to Q - 1.
        squares = (np.arange(1, side + 1) ** 2 - 1).astype(np.uint8)
        sent = squares[rng.integers(side, size=(NODES, trials), dtype=np.uint8)]
        truth = sent.sum(axis=0, dtype=float) + NODES
        totals, name = [found + NODES for found in sums((side, side), sent)], f"{side**2}-QAM"
        add("Sum of squares", name, (side, side), [np.abs(total - truth) for total in totals])
        add("Norm", name, (side, side), [np.abs(total**0.5 - truth**0.5) for total in totals])
    panels = [
        Panel(title, SNR_LABEL, "Mean absolute error", drawn, floor=floor)
        for (title, drawn), floor in zip(curves.items(), (1e-6, 1e-4, 1e-6), strict=True)
    ]
    caption = f"[S] Fig. 7: K = {NODES}. Dots are {trials:,} trials with 95 % intervals."
    return Figure(panels, caption, findings)
