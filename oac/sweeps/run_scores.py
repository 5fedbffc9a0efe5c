"""The errors of a whole run, with their intervals, from its results.csv."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hosts.results.rows import read_rows
from hosts.results.summary import Summary
from oac.sweeps.intervals import rate_interval
from oac.sweeps.rows import Row, interval_fields
from oac.sweeps.run_intervals import BlockLosses, block_values, too_short, unseen_losses
from oac.sweeps.trials import Trials

_COLUMNS = {"index": "i8", "estimate": "f8", "truth": "f8", "status": "S8", "missing_nodes": "O"}
#: An interval that reaches this many times the measured MSE is worth a warning.
_WIDE = 3
_WIDE_WARNING = (
    "A run this short may have missed the rare bursts of error that make most of the MSE, so its "
    "interval is wide. Quote the interval, or raise values."
)


def score_run(results: Path, summary: Summary, trials: Trials) -> tuple[Row, list[str]]:
    """The measured fields of a sweep's row, and what the user must know of them."""
    block = block_values(trials.scheme.uses)
    squared, total, wrong = (BlockLosses(summary.values, block) for _ in range(3))
    scale, missing = trials.computation.mse_scale, 0
    for rows in _read(results, block):
        index, estimates = rows["index"], rows["estimate"]
        errors, decoded = estimates - rows["truth"], ~np.isnan(estimates)
        scored = (rows["status"] == b"ok") & ~np.isnan(errors)
        squared.add(index[scored], errors[scored] ** 2)
        wrong.add(index[scored], errors[scored] ** 2 > (scale or 0) / 4)
        total.add(index[decoded], (estimates - _raw(rows, trials))[decoded] ** 2)
        missing += sum(
            len(cell.split()) for cell in rows["missing_nodes"][decoded] if cell != "nan"
        )

    count, (unseen, unseen_wrong) = squared.values.count, unseen_losses(trials)
    shortfall = too_short(trials.experiment, summary.air_seconds)

    def fields(name: str, figure: float | None, interval: tuple[float, float] | None) -> Row:
        ends = () if shortfall or figure is None or interval is None else interval
        return interval_fields(name, figure, *ends)

    rates = wrong.interval(unseen_wrong)
    if count and wrong.values.total != summary.wrong:
        # The results do not show which values were half a level off, so allow for the worst: that
        # the values of a block are all right or all wrong.
        rates = rate_interval((summary.wrong or 0) / block, max(summary.delivered, count) / block)
    node_values = total.values.count * summary.nodes
    row = {
        "trials": count,
        **fields("mse", summary.mse, squared.interval(unseen)),
        **fields("error_rate", summary.error_rate, rates and (rates[0], min(rates[1], 1))),
        **fields("total_mse", summary.total_mse, total.interval(unseen)),
        "silent_share": missing / node_values if node_values else None,
    }
    if shortfall:
        return row, [shortfall]
    is_wide = row["mse"] and (row["mse_ci_high"] or 0) > _WIDE * row["mse"]
    return row, [_WIDE_WARNING] if is_wide else []


def _raw(rows: np.ndarray, trials: Trials) -> np.ndarray:
    """The function of all the nodes' raw inputs."""
    if trials.table is None:
        return rows["truth"]
    return trials.computation.exact(trials.table.read(rows["index"][0], rows["index"][-1] + 1))


def _read(results: Path, block: int) -> Iterator[np.ndarray]:
    """Consecutive rows of results.csv, in pieces that cut no block of `block` rows."""
    held = np.empty(0, list(_COLUMNS.items()))
    for piece in read_rows(results, _COLUMNS):
        rows, held = np.split(joined := np.append(held, piece), [len(joined) // block * block])
        if len(rows):
            yield rows
    if len(held):
        yield held
