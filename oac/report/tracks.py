"""frames.csv, thinned: each node's alignment and power over time, and what became of each frame."""

from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np

from hosts.results.rows import read_rows
from oac.report.envelope import Envelope
from oac_blocks.errors import require
from oac_blocks.frame.equaliser import Outcome
from oac_blocks.frame.plan import BASE_RATE, FramePlan

OUTCOMES: tuple[str, ...] = get_args(Outcome)
_SERIES = ("phase_deg", "timing_samples", "gain_db", "frequency_hz", "residual_hz")
#: The columns of power control. Format version 1 has none, and a replay fills only the last two.
_POWER = (
    *("path_gain_db", "transmit_gain_db", "drive_dbfs", "receive_gain_db"),
    *("target_dbfs", "sends"),
)
_POWER_SERIES = (
    *("path_gain_db", "transmit_gain_db", "transmit_power_db", "receive_gain_db"),
    *("target_dbfs", "sends"),
)
_COLUMNS = {"frame": "i8", "node": "i8", "outcome": "S12"} | dict.fromkeys(
    ("time_s", "heard", "snr_db", *_SERIES, *_POWER), "f8"
)


@dataclass(frozen=True)
class Tracks:
    """Each node's alignment and power over a run, thinned for plotting.

    The envelopes are keyed by frame.

    Attributes:
        series: a lane for each node.
        power: a lane for each node. `sends` is known in data frames alone.
        outcomes: a column for each outcome, 1 where a frame had it.
        in_data: a lane for each node, over the data frames alone.
        edges_s: the time at each edge of the bins of `series`, `power` and `outcomes`.
        data_start_s: the time of the first data frame, if there was one.
    """

    series: Envelope
    power: Envelope
    outcomes: Envelope
    in_data: Envelope
    edges_s: np.ndarray
    data_start_s: float | None


def read_tracks(path: Path, plan: FramePlan, sample_rate: float | None) -> Tracks | None:
    """None if no frame was logged."""
    series, outcomes = Envelope(_SERIES, plan.nodes), Envelope(OUTCOMES)
    totals = ("heard", "phase_squared", "timing_squared", "gain_db", "snr_db", "frequency_hz")
    in_data, power = Envelope(totals, plan.nodes), Envelope(_POWER_SERIES, plan.nodes)
    first = last = data_start_s = None
    for rows in read_rows(path, _COLUMNS, optional=_POWER):
        require(
            rows["node"].min() >= 0
            and rows["node"].max() < plan.nodes
            and bool(np.isfinite(rows["time_s"]).all()),
            f"{path.name} is damaged: a row's node or time is not of this run.",
        )
        first, last = rows[0] if first is None else first, rows[-1]
        readings_of_power = _power_series(rows)
        power.add(rows["frame"], rows["node"], *readings_of_power)
        # A silent node's pilot is not meant to reach the target, so its errors are no fault.
        for name in ("heard", "phase_deg", "timing_samples", "gain_db", "snr_db"):
            rows[name][readings_of_power[-1] == 0] = np.nan
        series.add(rows["frame"], rows["node"], *(rows[name] for name in _SERIES))
        outcomes.add(rows["frame"], 0, *(rows["outcome"] == name.encode() for name in OUTCOMES))
        data = rows[rows["outcome"] != b"pilots"]
        readings = [data["phase_deg"] ** 2, data["timing_samples"] ** 2]
        readings += [data[name] for name in totals[3:]]
        # A node that has slipped lands on the others' pilots, and they would get the blame.
        is_clear = (data["outcome"] == b"delivered") | (data["outcome"] == b"misaligned")
        clear = np.where(is_clear, readings, np.nan)
        in_data.add(data["frame"], data["node"], data["heard"], *clear)
        if data_start_s is None and len(data):
            data_start_s = float(data["time_s"][0])
    if first is None or last is None:
        return None
    frames, seconds = last["frame"] - first["frame"], last["time_s"] - first["time_s"]
    step_s = (
        seconds / frames if min(frames, seconds) > 0 else plan.samples / (sample_rate or BASE_RATE)
    )
    edges_s = first["time_s"] + (series.edges - first["frame"]) * step_s
    return Tracks(series, power, outcomes, in_data, edges_s, data_start_s)


def _power_series(rows: np.ndarray) -> list[np.ndarray]:
    """The columns of `_POWER_SERIES`; NaN where the file does not have them."""
    unknown = np.full(len(rows), np.nan)
    found = {name: rows[name] if name in (rows.dtype.names or ()) else unknown for name in _POWER}
    found["sends"] = np.where(rows["outcome"] == b"pilots", np.nan, found["sends"])
    power_db = found["transmit_gain_db"] + found["drive_dbfs"]
    found["transmit_power_db"] = np.where(found["sends"] == 0, np.nan, power_db)
    return [found[name] for name in _POWER_SERIES]
