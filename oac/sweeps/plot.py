"""Plots a sweep: MSE and error rate against one key, with a curve for each setting of the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import fill

from oac.sweeps.charts import Curve, Panel, draw
from oac.sweeps.rows import Row, leads_with_total, shows_rate

_SNR = "channel.snr_db"
#: An axis is logarithmic if its values span more than this ratio, and are not decibels.
_LOG_SPAN = 30


@dataclass(frozen=True)
class _XAxis:
    key: str
    label: str
    is_numeric: bool
    is_log: bool


def plot_sweep(
    path: Path, rows: Sequence[Row], keys: Sequence[str], air: bool, energy_per_value: bool = False
) -> None:
    """Save the panels as a PNG. With `energy_per_value`, channel.snr_db was of a whole value."""
    caption = (
        f"Dots: {'whole runs' if air else 'symbol-level trials'}, with 95 % intervals. "
        "Triangles: the interval's upper end where no error was seen. "
        f"Dashes: predicted{' under perfect alignment' if air else ', where a formula exists'}. "
        "Solid lines only join the dots. "
    )
    if energy_per_value:
        caption += "The SNR is that of a whole value, so every scheme spends the same energy on it."
    elif any(map(_extra_energy_db, rows)):
        caption += (
            "The SNR is that of one channel use, so a longer value has more energy, as labelled; "
            "--energy-per-value compares at equal energy."
        )
    draw(path, sweep_panels(rows, keys, energy_per_value), caption)


def sweep_panels(rows: Sequence[Row], keys: Sequence[str], energy_per_value: bool) -> list[Panel]:
    """The x axis is the numeric key with the most values, or the longest key if none is numeric."""
    axis = _x_axis(rows, keys, energy_per_value)
    groups: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row[axis.key]) if axis.is_numeric else rows:
        groups.setdefault(", ".join(f"{k}={row[k]}" for k in keys if k != axis.key), []).append(row)
    titles = {"mse": ("MSE", "MSE"), "error_rate": ("Error rate", "Error rate")}
    if leads_with_total(rows):
        titles = {
            "total_mse": ("Total MSE: against all nodes' raw inputs", "Total MSE"),
            "mse": ("Channel MSE: against the quantised inputs sent", "Channel MSE"),
            "error_rate": titles["error_rate"],
        }
    if shows_rate(rows):
        titles["bits_per_sample"] = ("Rate of delivered values", "Bits a sample")
    panels = []
    for field, (title, name) in titles.items():
        curves = []
        for colour, (label, group) in enumerate(groups.items()):
            x, legend = _labelled(group, label, axis, rows, energy_per_value)
            y, low, high, predicted = (
                [row.get(column) for row in group]
                for column in (field, f"{field}_ci_low", f"{field}_ci_high", f"predicted_{field}")
            )
            dots = "o-" if axis.is_numeric and None in predicted else "o"
            curves.append(Curve(legend, x, y, colour, dots, low, high, in_legend=bool(legend)))
            dashes = "--" if axis.is_numeric else "_"
            curves.append(Curve(legend, x, predicted, colour, dashes, in_legend=False))
        ends = [end for row in rows if (end := row.get(f"{field}_ci_high"))]
        floor, is_error = min(ends, default=0) / 100, field != "bits_per_sample"
        panels.append(Panel(title, axis.label, name, curves, axis.is_log, is_error, floor))
    return panels


def _x_axis(rows: Sequence[Row], keys: Sequence[str], energy_per_value: bool) -> _XAxis:
    key = max(keys, key=lambda k: (_is_numeric(rows, k), len({str(row[k]) for row in rows})))
    positions = [row[key] for row in rows]
    numeric = _is_numeric(rows, key) and len(set(positions)) > 1
    is_log = numeric and not key.endswith("_db") and 0 < _LOG_SPAN * min(positions) < max(positions)
    label = key
    if key == _SNR:
        label = "Energy per value over noise, dB" if energy_per_value else f"{key}, per channel use"
    return _XAxis(key, label, numeric, is_log)


def _labelled(
    group: Sequence[Row], label: str, axis: _XAxis, rows: Sequence[Row], energy_per_value: bool
) -> tuple[list[float | str], str]:
    """A curve's x values and its legend. They say what a value costs, if over one use."""
    is_shown = any(row["channel_uses"] not in (None, 1) for row in rows)

    def cost(points: Sequence[Row]) -> str:
        if not (points := [row for row in points if row["channel_uses"]]):
            return ""
        uses = _span([round(row["channel_uses"], 1) for row in points], "g")
        extra = [_extra_energy_db(row) for row in points]
        energy = f", +{_span(extra, '.3g')} dB" if max(extra) > 0 and not energy_per_value else ""
        return f" ({uses} use{'' if uses == '1' else 's'}{energy})" if is_shown else ""

    if axis.is_numeric:
        return [row[axis.key] for row in group], (label + cost(group)).strip()
    # A category is labelled by all its rows, so that the curves share it.
    alike = [[other for other in rows if other[axis.key] == row[axis.key]] for row in group]
    names = [fill(str(points[0][axis.key]), 24) + cost(points) for points in alike]
    return list(names), (label + cost(group)).strip() if label else ""


def _extra_energy_db(row: Row) -> float:
    energy_db = row["energy_per_value_db"]
    return 0.0 if energy_db is None else round(energy_db - row["snr_per_use_db"], 1)


def _span(values: Sequence[float], spec: str) -> str:
    low, high = (format(end(values), spec) for end in (min, max))
    return low if low == high else f"{low} to {high}"


def _is_numeric(rows: Sequence[Row], key: str) -> bool:
    return all(type(row[key]) in (int, float) for row in rows)
