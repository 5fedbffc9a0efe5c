"""[G] Figs. 5, 6, 7 and 9: optimised grids in Gaussian noise."""

from collections.abc import Callable, Sequence

import numpy as np

from oac.figures.figure import (
    SNR_LABEL,
    Figure,
    at,
    decibels,
    exact_and_measured,
    scheme_at,
    shape,
    simulate,
    steps,
)
from oac.sweeps.charts import Curve, Panel
from oac.sweeps.rows import Row
from oac_blocks.schemes.papers import gaussian, series

Levels = tuple[int, ...]
Design = Callable[[Levels, int, float], Sequence[float]]


def equal(levels: Levels, nodes: int, snr_db: float) -> Sequence[float]:
    return series.equal_spacings(levels)


def exact_design(levels: Levels, nodes: int, snr_db: float) -> Sequence[float]:
    return scheme_at(snr_db, nodes, levels=levels, decoder="ml").settings.spacings or ()


def simulate_design(
    design: Design,
    levels: Levels,
    nodes: int,
    snrs_db: Sequence[float],
    trials: int,
    decoder: str = "ml",
    noise: str = "gaussian",
) -> list[Row]:
    """A grid with the spacings that `design` gives at each SNR."""
    keys = {"nodes": nodes, "scheme.levels": levels, "scheme.decoder": decoder}
    return [
        simulate(
            [snr],
            {**keys, "channel.noise": noise, "scheme.spacings": design(levels, nodes, snr)},
            trials,
        )[0]
        for snr in snrs_db
    ]


def figure_5(trials: int) -> Figure:
    """The ratio of the best spacings against SNR."""
    ways: list[tuple[str, Design, str, list[float]]] = [
        ("Theorem 1", gaussian.theorem_1_spacings, "-", steps(0, 40, 0.5)),
        ("closed form", gaussian.proposition_1_spacings, ":", steps(0, 40, 0.5)),
        ("exact design", exact_design, "o", steps(0, 40, 2)),
    ]
    panels, findings = [], {}
    for nodes, grids in ((2, [(4, 4), (6, 4), (4, 6)]), (10, [(4, 4), (6, 6), (8, 8)])):
        curves = []
        for colour, levels in enumerate(grids):
            for name, design, style, snrs in ways:
                ratios = [d1 / d2 for d1, d2 in (design(levels, nodes, snr) for snr in snrs)]
                curves.append(Curve(f"{shape(levels)}, {name}", snrs, ratios, colour, style))
            findings[f"K={nodes}, {shape(levels)}: d1/d2 at 20 dB, Theorem 1"] = at(curves[-3], 20)
        panels.append(Panel(f"K = {nodes}", SNR_LABEL, "d1 / d2", curves, log_y=False))
    return Figure(panels, "[G] Fig. 5: the ratio of the spacings that are best for ML.", findings)


def figure_6(trials: int) -> Figure:
    """Theorem 1's spacings against equal ones."""
    panels, findings = [], {}
    for nodes, grids in ((20, [(4, 4), (6, 4), (4, 6)]), (10, [(4, 4), (6, 6)])):
        curves = []
        for colour, levels in enumerate(grids):
            best, plain = (
                simulate_design(design, levels, nodes, steps(10, 27), trials)
                for design in (gaussian.theorem_1_spacings, equal)
            )
            curves += exact_and_measured(f"{shape(levels)}, Theorem 1", best, colour, "-")
            curves += exact_and_measured(f"{shape(levels)}, equal spacing", plain, colour, "--")
            for snr in (10, 18, 27):
                gain = decibels(at(curves[-2], snr) / at(curves[-4], snr))
                findings[f"K={nodes}, {shape(levels)}: gain at {snr} dB, in dB"] = gain
        panels.append(Panel(f"K = {nodes}", SNR_LABEL, "MSE of the sum", curves, floor=1e-5))
    caption = (
        f"[G] Fig. 6: optimised against equal spacing, ML decoder. Lines are exact; dots are "
        f"{trials:,} trials with 95 % intervals; a triangle is their upper end if no error came."
    )
    return Figure(panels, caption, findings)


def figure_7(trials: int) -> Figure:
    """The ML decoder against the paper's approximate MAP rule and the exact one."""
    decoders: list[tuple[str, str, Design]] = [
        ("ML", "ml", gaussian.theorem_1_spacings),
        ("paper's MAP", "map-approx", _theorem_2),
        ("exact MAP", "map", _theorem_2),
    ]
    panels, findings, snrs = [], {}, steps(-15, 20, 2.5)
    for nodes, levels in ((10, (4, 4)), (20, (6, 6))):
        curves, title = [], f"K={nodes}, {shape(levels)}"
        for colour, (name, decoder, optimised) in enumerate(decoders):
            best, plain = (
                simulate_design(design, levels, nodes, snrs, trials, decoder)
                for design in (optimised, equal)
            )
            curves += exact_and_measured(f"{name}, optimised", best, colour, "-")
            curves += exact_and_measured(f"{name}, equal spacing", plain, colour, "--")
            for snr in (-10, 10) if colour else ():
                gain = decibels(at(curves[0], snr) / at(curves[-4], snr))
                findings[f"{title}: {name} over ML at {snr} dB, in dB"] = gain
        panels.append(Panel(title, SNR_LABEL, "MSE of the sum", curves, floor=1e-2))
    caption = (
        "[G] Fig. 7: ML against MAP. Optimised spacings are Theorem 1's for ML, and Theorem 2's at "
        f"full power for MAP. Lines are exact; dots are {trials:,} trials with 95 % intervals."
    )
    return Figure(panels, caption, findings)


def figure_9(trials: int) -> Figure:
    """The spacings of three axes that share an energy of 1."""
    levels, nodes, fine, coarse = (4, 4, 4), 10, steps(0, 40), steps(0, 40, 2)
    papers = np.array([gaussian.equation_49_spacings(levels, nodes, snr) for snr in fine])
    # Our three axes take two channel uses and so have an energy of 2, where the paper's have 1.
    ours = np.array([exact_design(levels, nodes, snr - decibels(2)) for snr in coarse]) / np.sqrt(2)
    curves = []
    findings: dict[str, float] = {}
    for axis in range(3):
        curves.append(Curve(f"d{axis + 1}, equation (49)", fine, papers[:, axis].tolist(), axis))
        curves.append(
            Curve(f"d{axis + 1}, exact design", coarse, ours[:, axis].tolist(), axis, "o")
        )
    for snr in (10, 40):
        findings |= {f"d{axis + 1} at {snr} dB": at(curves[2 * axis], snr) for axis in range(3)}
    panel = Panel(
        "K = 10, 4x4x4", "Energy of all three axes over noise (dB)", "Spacing", curves, log_y=False
    )
    return Figure([panel], "[G] Fig. 9: the best spacings of a grid with three axes.", findings)


def _theorem_2(levels: Levels, nodes: int, snr_db: float) -> Sequence[float]:
    return gaussian.theorem_2_spacings(levels, nodes, snr_db, full_power=True)
