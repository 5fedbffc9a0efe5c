"""The fields that every point of a sweep reports."""

import math
from typing import Any

from oac.sweeps.intervals import Tally, mean_interval, rate_interval

Row = dict[str, Any]


def measured_fields(squared: Tally, wrong: float, unseen: float, inflation: float = 1.0) -> Row:
    """`inflation` is how many times the variance exceeds that of independent trials."""
    count = squared.count
    mse = (squared.mean, *mean_interval(squared, unseen, inflation)) if count else (None,) * 3
    rate = (
        (wrong / count, *rate_interval(wrong / inflation, count / inflation))
        if count
        else (None,) * 3
    )
    return {
        "trials": count,
        **dict(zip(("mse", "mse_ci_low", "mse_ci_high"), map(finite, mse), strict=True)),
        **dict(zip(("error_rate", "error_rate_ci_low", "error_rate_ci_high"), rate, strict=True)),
    }


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
