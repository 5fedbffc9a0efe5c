"""[C] Fig. 2: optimised square QAM in Cauchy noise."""

from oac.figures.figure import Figure, at, decibels, exact_and_measured, shape, steps
from oac.figures.grid import equal, simulate_design
from oac.sweeps.charts import Curve, Panel
from oac_blocks.schemes.papers import cauchy


def figure_2(trials: int) -> Figure:
    """The paper's root against equal spacing, and what a better decoder adds."""
    panels, findings, snrs = [], {}, steps(0, 20, 5)
    for nodes in (10, 100):
        curves: list[Curve] = []
        for colour, levels in enumerate([(4, 4), (8, 8)]):
            plain, root, mmse = (
                exact_and_measured(
                    f"{shape(levels)}, {name}",
                    simulate_design(design, levels, nodes, snrs, trials, decoder, "cauchy"),
                    colour,
                    style,
                )
                for name, design, decoder, style in (
                    ("equal spacing, ML", equal, "ml", "--"),
                    ("Theorem 1, ML", cauchy.theorem_1_spacings, "ml", "-"),
                    ("Theorem 1, MMSE", cauchy.theorem_1_spacings, "mmse", "-."),
                )
            )
            formula = [
                cauchy.lemma_1_mse(
                    levels, nodes, snr, cauchy.theorem_1_spacings(levels, nodes, snr)
                )
                for snr in snrs
            ]
            lemma = Curve(f"{shape(levels)}, Lemma 1's formula for ML", snrs, formula, colour, ":")
            curves += [*plain, *root, *mmse, lemma]
            where, ml = f"K={nodes}, {shape(levels)} at 10 dB", at(root[0], 10)
            findings[f"{where}: gain of the spacings, in dB"] = decibels(at(plain[0], 10) / ml)
            findings[f"{where}: further gain of MMSE, in dB"] = decibels(ml / at(mmse[0], 10))
            findings[f"{where}: Lemma 1 over the exact MSE"] = at(lemma, 10) / ml
        panels.append(Panel(f"K = {nodes}", "SNR, 1/γ (dB)", "MSE of the sum", curves))
    caption = (
        "[C] Fig. 2: Cauchy noise. Lines are exact, apart from Lemma 1's; dots are "
        f"{trials:,} trials with 95 % intervals."
    )
    return Figure(panels, caption, findings)
