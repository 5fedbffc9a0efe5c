"""Log-FSK's share of wrong sums against SNR, for each of its decoders."""

import numpy as np

from oac.figures.figure import SEED, Figure, crossing_db, estimates, scheme_at
from oac.sweeps.charts import Curve, Panel
from oac.sweeps.intervals import rate_interval

LEVELS = 16
#: Nodes, and samples a value.
SIZES = ((2, 64), (3, 64), (5, 128), (8, 256))
LOWEST_DB, HIGHEST_DB = -30, 100
#: A trial here is up to 256 samples, so this figure makes fewer of them than the others.
THINNING = 5


def figure(trials: int) -> Figure:
    panels, findings, trials = [], {}, trials // THINNING
    for decoder in ("peak", "ml"):
        curves = []
        for colour, (nodes, samples) in enumerate(SIZES):
            curves.append(_waterfall(decoder, nodes, samples, trials, colour))
            label = f"{decoder}, {curves[-1].label}: SNR for 1 % wrong, in dB"
            findings[label] = crossing_db(curves[-1], 0.01)
        title, x_label = f"{decoder} decoder", "SNR per node and sample (dB)"
        panels.append(Panel(title, x_label, "Share of sums wrong", curves))
    caption = (
        f"Log-FSK with {LEVELS} levels and N samples a value: {trials:,} trials a point, with 95 % "
        "intervals; a triangle is their upper end if no error came."
    )
    return Figure(panels, caption, findings)


def _waterfall(decoder: str, nodes: int, samples: int, trials: int, colour: int) -> Curve:
    """In steps of 1 dB, from where most sums are wrong until none is."""
    levels = np.random.default_rng(SEED).integers(LEVELS, size=(nodes, trials))
    keys = {"name": "log-fsk", "levels": (LEVELS,), "decoder": decoder, "samples": samples}

    def wrong(snr_db: float, count: int) -> int:
        scheme, sent = scheme_at(snr_db, nodes, "sum", **keys), levels[:, :count]
        return int(scheme.wrong(estimates(scheme, sent), scheme.exact(sent)).sum())

    few, first = min(trials, 100), LOWEST_DB
    while first < HIGHEST_DB and wrong(first + 4, few) > 0.6 * few:
        first += 4
    counts = [wrong(first, trials)]
    while counts[-1] and first + len(counts) < HIGHEST_DB:
        counts.append(wrong(first + len(counts), trials))
    low, high = zip(*(rate_interval(count, trials) for count in counts), strict=True)
    snrs, rates = range(first, first + len(counts)), [count / trials for count in counts]
    return Curve(f"K={nodes}, N={samples}", snrs, rates, colour, "o-", low, high)
