"""Warnings of a table that reads well, but may not be what its user means."""

from collections import Counter

import numpy as np

from oac_blocks.tables import Table
from oac_blocks.tables.columns import Wanted
from oac_blocks.tables.headings import looks_like_a_time, looks_like_an_id
from oac_blocks.tables.long import LONG_CURE
from oac_blocks.tables.table import BATCH_CELLS

_HEAD_ROWS = 1000
#: Readings rise in even steps for fewer rows than this by chance.
_COUNTING_ROWS = 5
#: Values above this that never fall are Unix times: it is September 2001.
_UNIX_SECONDS = 1e9
_MOST_CANDIDATES = 64


def key_column_warnings(file: str, table: Table, chosen: Wanted) -> list[str]:
    """Warnings of columns that look like a time or an id, yet are taken for nodes.

    A column that was `chosen` by name is trusted. One chosen by position is judged by its heading,
    and with no choice made, the values count too.
    """
    if len(table.names) == 1 or any(isinstance(column, str) for column in chosen or ()):
        return []
    head = table.read(0, 0 if chosen else _HEAD_ROWS)
    counting = [_counts_up(column) for column in head]
    # A table in which every column counts up is a test pattern.
    times = [
        name
        for name, counts in zip(table.names, counting, strict=True)
        if looks_like_a_time(name) or (counts and not all(counting))
    ]
    ids = [name for name in table.names if looks_like_an_id(name) and name not in times]
    is_long = len(head) > 2 and (bool(ids) or _are_time_and_node(head[0], head[1]))
    kinds = dict.fromkeys(times, "a time or an index") | dict.fromkeys(ids, "an id")
    if is_long and not ids:
        kinds |= dict.fromkeys(table.names[:2], "a time or an id")
    if not kinds:
        return []
    looks = " and ".join(f"{name!r} looks like {kind}" for name, kind in list(kinds.items())[:5])
    return [
        f"{file}: column {looks}, yet each column is taken as a node's values. "
        "Name the nodes' columns in input.columns." + f" {LONG_CURE}" * is_long
    ]


def missing_mark_warnings(file: str, table: Table, span: tuple[float, float] | None) -> list[str]:
    """A warning if one value, such as -200, makes up most of the cells outside `input.range`.

    It also stands out among clipped readings if it makes up most of those far outside.
    """
    if span is None:
        return []
    low, high = span
    outside, commonest = _commonest_outside(table, low, high)
    far, commonest_far = _commonest_outside(table, 2 * low - high, 2 * high - low)
    marks = [(value, count) for value, count in commonest_far if count > far / 2]
    marks += [(value, count) for value, count in commonest if count > max(outside / 2, 2)]
    return [
        f"{file}: {count:,} of the {outside:,} cells outside input.range hold {value:.7g}, and are "
        f"clipped. If that marks a missing value, set input.missing = [{value:.15g}]."
        for value, count in marks[:1]
    ]


def _commonest_outside(
    table: Table, low: float, high: float
) -> tuple[int, list[tuple[float, int]]]:
    """How many cells are outside [low, high]; and their commonest value, if any, with its count."""
    outside, counts = 0, Counter[float]()
    step = max(BATCH_CELLS // len(table.names), 1)
    for start in range(0, table.rows, step):
        cells = table.read(start, start + step)
        values, times = np.unique(cells[(cells < low) | (cells > high)], return_counts=True)
        outside += int(times.sum())
        commonest = np.argsort(times)[-_MOST_CANDIDATES:]
        counts.update(dict(zip(values[commonest].tolist(), times[commonest].tolist(), strict=True)))
        counts = Counter(dict(counts.most_common(_MOST_CANDIDATES)))
    return outside, counts.most_common(1)


def _counts_up(column: np.ndarray) -> bool:
    """Whether it rises in one step, perhaps starting again as hours do, or is a Unix time."""
    steps = np.diff(column)
    if len(column) < _COUNTING_ROWS or np.isnan(steps).any():
        return False
    step = np.median(steps)
    if step > 0 and np.mean(np.isclose(steps, step, rtol=1e-3, atol=0)) > 0.9:
        return True
    return bool(column[0] > _UNIX_SECONDS and steps.min() >= 0 and steps.max() > 0)


def _are_time_and_node(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether both repeat, one of them is in order, and yet no pair of them comes twice."""
    rows = len(first)
    return (
        rows > _COUNTING_ROWS
        and all(1 < len(np.unique(column)) <= rows / 2 for column in (first, second))
        and any((np.diff(column) >= 0).all() for column in (first, second))
        and len(set(zip(first.tolist(), second.tolist(), strict=True))) == rows
    )
