"""Turns a long table, with a row for each reading, into one with a column for each node.

The readings may come in any order. They are sorted by SQLite in a temporary file, so that memory
does not grow with their number.
"""

import math
import re
import sqlite3
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from oac_blocks.errors import InputError, require
from oac_blocks.tables.columns import Wanted, fold, matches
from oac_blocks.tables.table import BATCH_CELLS, Table

LONG_CURE = (
    "If each row is one reading of one node, set input.time_column, input.node_column and "
    "input.value_column."
)

_MAX_NODES = 100_000
#: With fewer readings than this share of its cells, a table is warned of; or refused, if large.
_SPARSE, _TOO_SPARSE, _LARGE_CELLS = 0.6, 0.01, 10**6
#: A node with fewer readings than this share of the busiest one's is warned of, and so is a
#: node with one reading where another has three.
_RARE = 0.05
_ISO_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d([T ]\d\d:[\d:.]*\S*)?")


class Reading(NamedTuple):
    """One row of a long table. `row` is its number in the file."""

    row: int
    time: float | str
    node: str
    value: float


def pivot(path: Path, readings: Iterable[Reading], names: Sequence[str], wanted: Wanted) -> Table:
    """A row for each time, and a column for each node or each of `wanted`; NaN with no reading.

    Times that are all numbers, or all dates such as 2024-01-31, are sorted. Others keep the order
    in which they first appear. `names` are those of the time, node and value columns.
    """
    nodes: dict[str, int] = {}
    counts: Counter[str] = Counter()
    kinds: set[str] = set()

    def numbered() -> Iterator[tuple[float | str, int, float, int]]:
        for row, time, node, value in readings:
            is_text = isinstance(time, str)
            kinds.add(("date" if _ISO_DATE.fullmatch(str(time)) else "") if is_text else "number")
            node = unicodedata.normalize("NFC", node)  # é may be one character or two
            counts[node] += 1
            yield time, nodes.setdefault(node, len(nodes)), value, row
            if len(nodes) > _MAX_NODES:
                raise InputError(f"{path} has over {_MAX_NODES:,} nodes. Check input.node_column.")

    with closing(sqlite3.connect("")) as store:
        store.execute("CREATE TABLE readings (time, node, value, line)")
        store.executemany("INSERT INTO readings VALUES (?, ?, ?, ?)", numbered())
        require(bool(nodes), f"{path} has no rows of values.")
        count, times = store.execute(
            "SELECT COUNT(*), COUNT(DISTINCT time) FROM readings"
        ).fetchone()
        cells = times * len(nodes)
        sparse = (
            f"{path} has {count:,} readings for {len(nodes):,} nodes at {times:,} times. Only "
            f"readings with the same {names[0]!r} are combined. Round the times to a common step."
        )
        require(cells < _LARGE_CELLS or count >= _TOO_SPARSE * cells, sparse)
        order = "time" if kinds in ({"number"}, {"date"}) else "MIN(line) OVER (PARTITION BY time)"
        ordered = store.execute(f"SELECT * FROM readings ORDER BY {order}, line")
        labels = _chosen(path, sorted(nodes, key=_natural_order), wanted)
        batches = _batches(path, ordered, {nodes[label]: label for label in labels}, names)
        table = Table([f"{names[1]}={label}" for label in labels], batches)
    table.warnings += [sparse] * (count < _SPARSE * cells)
    table.warnings += _misspelling_warnings(path, labels, counts)
    return table


def _misspelling_warnings(path: Path, chosen: list[str], counts: dict[str, int]) -> list[str]:
    """A label that is spelt in two ways makes two nodes of one. `counts` are of their readings."""
    spellings: dict[str, list[str]] = {}
    for label in counts:
        spellings.setdefault(fold(label), []).append(label)
    alike = [spellings[fold(label)] for label in chosen if len(spellings[fold(label)]) > 1]
    most = max(counts.values())
    rare = [
        label for label in chosen if counts[label] < _RARE * most or counts[label] == 1 < most - 1
    ]
    cure = "If that is a slip, correct it in the table."
    return [
        f"{path}: {first[:40]!r} and {second[:40]!r} are taken for two nodes. {cure}"
        for first, second, *_ in alike[:1]
    ] or [
        f"{path}: node {label[:40]!r} has {counts[label]:,} reading(s), where another has "
        f"{most:,}. Its label may be misspelt. {cure}"
        for label in rare[:1]
    ]


def _natural_order(label: str) -> list[str | float]:
    """So that node 2 comes before node 10."""
    parts = re.split(r"([0-9]+)", label.casefold())
    return [float(part) if index % 2 else part for index, part in enumerate(parts)]


def _chosen(path: Path, labels: list[str], wanted: Wanted) -> list[str]:
    chosen = []
    for name in map(str, wanted or ()):
        found = matches(name, labels)
        listed = ", ".join(repr(label[:40]) for label in labels[:30]) + ", ..." * (len(labels) > 30)
        require(len(found) == 1, f"{path} has no node {name!r}. input.columns can name: {listed}.")
        require(labels[found[0]] not in chosen, f"input.columns names node {name!r} twice.")
        chosen.append(labels[found[0]])
    return chosen or labels


def _batches(
    path: Path, ordered: Iterable[tuple], labels: dict[int, str], names: Sequence[str]
) -> Iterator[np.ndarray]:
    values: list[float] = []
    for time, readings in groupby(ordered, itemgetter(0)):
        seen: dict[int, tuple[float, int]] = {}
        for _, node, value, row in readings:
            if value is None or node not in labels:  # SQLite stores NaN as NULL
                continue
            earlier, earlier_row = seen.setdefault(node, (value, row))
            if earlier != value:
                raise InputError(
                    f"{path}: rows {earlier_row} and {row} give different values for {names[1]} "
                    f"{labels[node][:40]} at {names[0]} {str(time)[:40]}. Remove one, or name a "
                    "column that tells them apart in input.time_column."
                )
        values += [seen[node][0] if node in seen else math.nan for node in labels]
        if len(values) >= BATCH_CELLS:
            yield np.array(values)
            values.clear()
    yield np.array(values)
