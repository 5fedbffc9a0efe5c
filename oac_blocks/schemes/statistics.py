"""The statistics of the nodes' levels that a scheme can offer."""

import warnings
from collections.abc import Callable

import numpy as np


def _majority(levels: np.ndarray, axis: int) -> np.ndarray:
    """1 where more nodes vote 1 than 0. A tie is 0."""
    return (np.nansum(2 * levels - 1, axis=axis) > 0).astype(float)


_STATISTICS: dict[str, Callable[..., np.ndarray]] = {
    "sum": np.nansum,
    "max": np.nanmax,
    "min": np.nanmin,
    "median": np.nanmedian,
    "product": np.nanprod,
    "majority": _majority,
}
STATISTICS = tuple(_STATISTICS)


def statistic_of(name: str, levels: np.ndarray) -> np.ndarray:
    """The statistic (n,) of levels (nodes, n), without those that are NaN.

    The max, min and median of no levels at all are 0, so that every row has an answer.
    """
    if name == "sum":
        sums = np.add.reduce(levels, 0, np.float64)  # several times faster, if none is NaN
        return np.nansum(levels, 0, np.float64) if np.isnan(sums).any() else sums
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.nan_to_num(_STATISTICS[name](np.asarray(levels, np.float64), axis=0))
