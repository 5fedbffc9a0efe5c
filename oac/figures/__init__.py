"""The papers' figures, computed afresh. Each is a function of the number of trials a point."""

from collections.abc import Callable

from oac.figures import baselines, cauchy, grid, log_fsk, sumcomp
from oac.figures.figure import Figure

FIGURES: dict[str, Callable[[int], Figure]] = {
    "sumcomp-6": sumcomp.figure_6,
    "sumcomp-7": sumcomp.figure_7,
    "sumcomp-8": baselines.figure_8,
    "grid-5": grid.figure_5,
    "grid-6": grid.figure_6,
    "grid-7": grid.figure_7,
    "grid-9": grid.figure_9,
    "cauchy-2": cauchy.figure_2,
    "log-fsk": log_fsk.figure,
}
