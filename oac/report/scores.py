"""results.csv, thinned: the errors along a run, and how far they come in bursts."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hosts.results.rows import read_rows
from oac.report.envelope import Envelope
from oac.sweeps.intervals import Tally, burstiness
from oac.sweeps.run_intervals import STRETCHES

_COLUMNS = {"index": "i8", "estimate": "f8", "truth": "f8", "status": "S8"}


@dataclass(frozen=True)
class Scores:
    """A run's errors, thinned for plotting.

    `along` is keyed by row. As in the summary, only whole, delivered values have an error.
    """

    along: Envelope
    rows: int
    scored: int
    burstiness: float


def read_scores(path: Path, reached: int) -> Scores:
    """Bursts are judged on stretches of the `reached` rows that the run got through."""
    along = Envelope(("estimate", "error", "squared", "lost", "partial"))
    stretches, count = [Tally()] * STRETCHES, 0
    for rows in read_rows(path, _COLUMNS):
        index, status = rows["index"], rows["status"]
        error = np.where(status == b"ok", rows["estimate"] - rows["truth"], np.nan)
        squared = error**2
        along.add(
            index, 0, rows["estimate"], error, squared, status == b"lost", status == b"partial"
        )
        count += len(rows)
        known = np.isfinite(squared)
        where = np.clip(index[known] * STRETCHES // max(reached, 1), 0, STRETCHES - 1)
        for stretch in np.flatnonzero(np.bincount(where)):
            stretches[stretch] += Tally.of(squared[known][where == stretch])
    return Scores(along, count, sum(stretches, Tally()).count, burstiness(stretches))
