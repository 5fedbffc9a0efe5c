"""Plots a sweep: MSE and error rate against one key, with a curve for each setting of the rest."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import fill

from oac.sweeps.charts import Curve, Panel, draw
from oac.sweeps.rows import Row


def plot_sweep(path: Path, rows: Sequence[Row], keys: Sequence[str], air: bool) -> None:
    """The x axis is the numeric key with the most values, or the longest key if none is numeric."""
    key = max(keys, key=lambda k: (_is_numeric(rows, k), len({str(row[k]) for row in rows})))
    numeric = _is_numeric(rows, key) and len({row[key] for row in rows}) > 1
    groups: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row[key]) if numeric else rows:
        groups.setdefault(", ".join(f"{k}={row[k]}" for k in keys if k != key), []).append(row)
    positions = [row[key] for row in rows]
    log_x = numeric and not key.endswith("_db") and 0 < 30 * min(positions) < max(positions)
    panels = []
    for field, name in (("mse", "MSE"), ("error_rate", "Error rate")):
        curves = []
        for colour, (label, group) in enumerate(groups.items()):
            x = [row[key] if numeric else fill(str(row[key]), 24) for row in group]
            y, low, high, predicted = (
                [row[column] for row in group]
                for column in (field, f"{field}_ci_low", f"{field}_ci_high", f"predicted_{field}")
            )
            curves.append(Curve(label, x, y, colour, "o", low, high, in_legend=bool(label)))
            curves.append(
                Curve(label, x, predicted, colour, "--" if numeric else "_", in_legend=False)
            )
        ends = [row[f"{field}_ci_high"] for row in rows if row[f"{field}_ci_high"]]
        panels.append(Panel(name, key, name, curves, log_x, floor=min(ends, default=0) / 100))
    draw(
        path,
        panels,
        f"Dots: {'whole runs' if air else 'symbol-level trials'}, with 95 % intervals. "
        "Triangles: the interval's upper end where no error was seen. "
        "Dashes: predicted under perfect alignment.",
    )


def _is_numeric(rows: Sequence[Row], key: str) -> bool:
    return all(type(row[key]) in (int, float) for row in rows)
