"""The fields that every point of a sweep reports."""

import math
from collections.abc import Sequence
from typing import Any

from oac.sweeps.energy import snr_gain_db, value_energy
from oac.sweeps.exact_trials import ExactTrials
from oac.sweeps.intervals import Tally, mean_interval, rate_interval
from oac.sweeps.trials import Trials

Row = dict[str, Any]

#: The last columns of sweep.csv. A new field goes at the end, since programs count columns.
_LAST_FIELDS = (
    *("total_mse", "total_mse_ci_low", "total_mse_ci_high"),
    *("silent_share", "predicted_silent_share", "snr_per_use_db", "energy_per_value_db"),
    *("bits_per_sample", "verified"),
)


def in_column_order(row: Row) -> Row:
    """`row`, with its fields in the order of the columns of sweep.csv."""
    first = {name: value for name, value in row.items() if name not in _LAST_FIELDS}
    return first | {name: row.get(name) for name in _LAST_FIELDS}


def measured_fields(squared: Tally, wrong: float, unseen: float) -> Row:
    """The MSE and the error rate of independent trials, with their intervals."""
    count = squared.count
    rate = (wrong / count, *rate_interval(wrong, count)) if count else ()
    return {
        "trials": count,
        **mean_fields("mse", squared, unseen),
        **interval_fields("error_rate", *rate),
    }


def mean_fields(name: str, losses: Tally, unseen: float) -> Row:
    """The mean of independent `losses`, with its interval."""
    figures = (losses.mean, *mean_interval(losses, unseen)) if losses.count else ()
    return interval_fields(name, *figures)


def interval_fields(
    name: str, figure: float | None = None, low: float | None = None, high: float | None = None
) -> Row:
    """A figure under `name`, and the two ends of its interval."""
    return {name: finite(figure), f"{name}_ci_low": finite(low), f"{name}_ci_high": finite(high)}


def scheme_fields(trials: Trials, frames: float = 0, values: int = 0) -> Row:
    """What a point computes, and the air and energy that it spends on a value.

    For the `exact` scheme those are measured: `frames` frames delivered so many `values`.
    """
    channel, uses, energy_db = trials.experiment.channel, None, None
    if isinstance(trials, ExactTrials):
        energy = uses = trials.cost(frames, values).channel_uses
    else:
        energy, uses = value_energy(trials.scheme), trials.scheme.uses
    if energy is not None:
        gain_db = snr_gain_db(math.sqrt(energy), channel.noise == "cauchy")
        # Rounded, since symbols in single precision are of unit energy only to 1e-7.
        energy_db = round(channel.snr_db + gain_db, 4)
    return {
        "function": trials.computation.name,
        "channel_uses": uses,
        "snr_per_use_db": channel.snr_db,
        "energy_per_value_db": energy_db,
    }


def leads_with_total(rows: Sequence[Row]) -> bool:
    """Whether `mse` leaves something out: the rounding of real inputs, or silent nodes."""
    return any(
        row["quantisation_mse"] is not None or row["silent_share"] or row.get("partial")
        for row in rows
    )


def shows_rate(rows: Sequence[Row]) -> bool:
    """Whether any row is of the `exact` scheme, whose rate says more than its error."""
    return any(row.get("verified") is not None for row in rows)


def finite(value: float | None) -> float | None:
    """None for a figure that JSON cannot hold."""
    return float(value) if value is not None and math.isfinite(value) else None
