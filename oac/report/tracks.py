"""frames.csv, thinned: each node's alignment over time, and what became of each frame."""

from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np

from hosts.results.rows import read_rows
from oac.report.envelope import Envelope
from oac_blocks.errors import require
from oac_blocks.frame.equaliser import Outcome
from oac_blocks.frame.plan import FramePlan

OUTCOMES: tuple[str, ...] = get_args(Outcome)
_SERIES = ("phase_deg", "timing_samples", "gain_db", "frequency_hz", "residual_hz")
_COLUMNS = {"frame": "i8", "node": "i8", "outcome": "S12"} | dict.fromkeys(
    ("time_s", "heard", "snr_db", *_SERIES), "f8"
)


@dataclass(frozen=True)
class Tracks:
    """Each node's alignment over a run, thinned for plotting.

    The envelopes are keyed by frame.

    Attributes:
        series: a lane for each node.
        outcomes: a column for each outcome, 1 where a frame had it.
        in_data: a lane for each node, over the data frames alone.
        edges_s: the time at each edge of the bins of `series` and `outcomes`.
        data_start_s: the time of the first data frame, if there was one.
    """

    series: Envelope
    outcomes: Envelope
    in_data: Envelope
    edges_s: np.ndarray
    data_start_s: float | None


def read_tracks(path: Path, plan: FramePlan, sample_rate: float | None) -> Tracks | None:
    """None if no frame was logged."""
    series, outcomes = Envelope(_SERIES, plan.nodes), Envelope(OUTCOMES)
    totals = ("heard", "phase_squared", "timing_squared", "gain_db", "snr_db", "frequency_hz")
    in_data = Envelope(totals, plan.nodes)
    first = last = data_start_s = None
    for rows in read_rows(path, _COLUMNS):
        require(
            rows["node"].min() >= 0
            and rows["node"].max() < plan.nodes
            and bool(np.isfinite(rows["time_s"]).all()),
            f"{path.name} is damaged: a row's node or time is not of this run.",
        )
        first, last = rows[0] if first is None else first, rows[-1]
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
    step_s = seconds / frames if min(frames, seconds) > 0 else plan.samples / (sample_rate or 1e6)
    edges_s = first["time_s"] + (series.edges - first["frame"]) * step_s
    return Tracks(series, outcomes, in_data, edges_s, data_start_s)
