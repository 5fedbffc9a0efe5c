"""The compiled inner loops of the mappers and slicers.

Importing this module compiles them, or loads them from the cache. So it is imported when first
needed, and by a block as it is made, before its stream starts.
"""

import numpy as np
from numba import types

from oac_blocks.compiled import exact_kernel


def _input(dtype: types.Type, dimensions: int = 1, layout: str = "C") -> types.Array:
    return types.Array(dtype, dimensions, layout, readonly=True)


_F32, _F64 = types.float32, types.float64
#: One real axis of the received symbols, which lies strided among the others.
_SAMPLES = _input(_F32, layout="A")
#: Levels whose row numbers fit in the first-level cache.
_PIECE = 1024


@exact_kernel(_input(types.complex64, 2), _input(_F32), types.complex64[:, ::1])
def copy_rows(table: np.ndarray, levels: np.ndarray, symbols: np.ndarray) -> None:
    """Copy the row of `table` for each level. NaN takes row 0, and an outlier the nearer end."""
    uses, last = table.shape[1], np.float32(len(table) - 1)
    # Each symbol moves as one 64-bit word.
    source, target = table.reshape(-1).view(np.int64), symbols.reshape(-1).view(np.int64)
    rows = np.empty(_PIECE, np.uint32)
    for start in range(0, len(levels), _PIECE):
        piece, words = levels[start : start + _PIECE], target[start * uses :]
        for n in range(len(piece)):  # a loop of its own, which vectorises
            rows[n] = np.int32(min(piece[n] if piece[n] > 0 else _F32(0), last))
        if uses == 1:
            for n in range(len(piece)):
                words[n] = source[rows[n]]
        else:
            for n in range(len(piece)):
                for use in range(uses):
                    words[n * uses + use] = source[rows[n] * uses + use]


@exact_kernel(_SAMPLES, _F32, _F32, _F32)
def nearest_points(samples: np.ndarray, scale: float, offset: float, top: float) -> np.ndarray:
    """The whole numbers from 0 to `top` nearest to `samples` x `scale` + `offset`."""
    points = np.empty(len(samples), np.float32)
    for n in range(len(samples)):
        point = np.rint(samples[n] * scale + offset)
        point = _F32(0) if point <= 0 else point  # NaN fails both tests, and stays NaN
        points[n] = top if point > top else point
    return points


@exact_kernel(_SAMPLES, _F32, _F32, _input(_F32, 2), _F32[::1])
def read_cells(
    samples: np.ndarray, scale: float, offset: float, cells: np.ndarray, estimates: np.ndarray
) -> np.ndarray:
    """Evaluate a table of straight lines at the places `samples` x `scale` + `offset`.

    Row k of `cells` is the value at place k, and its rise up to place k + 1. Returns the indices
    of the estimates that are NaN. A place off the table reads its first or last row.
    """
    last, misses, lines = np.float32(len(cells) - 1), 0, cells.reshape(-1)
    missed = np.empty(len(samples), np.intp)
    for n in range(len(samples)):  # a loop of its own, which vectorises
        place = samples[n] * scale + offset
        estimates[n] = min(place if place > 0 else _F32(0), last)
    for n in range(len(samples)):
        place = estimates[n]
        line = np.uint32(2 * np.int32(place))
        estimates[n] = estimate = (place - np.floor(place)) * lines[line + 1] + lines[line]
        if np.isnan(estimate):
            missed[misses] = n
            misses += 1
    return missed[:misses]


@exact_kernel(_SAMPLES, _F64, _F64, _input(_F64, 2), _F32[::1], types.intp[::1])
def read_intervals(
    samples: np.ndarray,
    scale: float,
    offset: float,
    intervals: np.ndarray,
    estimates: np.ndarray,
    missed: np.ndarray,
) -> np.ndarray:
    """Fill in the `missed` estimates whose positions lie in an interval, and return the rest.

    The rows of `intervals` are their starts, in rising order, their ends, and their values.
    """
    starts, ends, values, misses = intervals[0], intervals[1], intervals[2], 0
    for n in missed:
        position = samples[n] * scale + offset
        found = np.searchsorted(starts, position) - 1
        if found >= 0 and position < ends[found]:
            estimates[n] = values[found]
        else:
            missed[misses] = n
            misses += 1
    return missed[:misses]
