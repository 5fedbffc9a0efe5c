"""Three-node runs on virtual Plutos that keep to the wall clock and wait for no one.

The loop's delay is the time from the newest sample that a correction knew to the start of the
frame that it corrects. Every run is quoted, with the share of the processors' time that a virtual
machine's host kept meanwhile.
"""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.processes import OAC, settings, stolen_share, virtual_plutos
from oac_blocks.frame.plan import FramePlan

RUNS, SECONDS = 6, 20
TARGET_SECONDS, MOST_RESENT = 0.025, 0.05


def loop_delays(folder: Path) -> np.ndarray:
    """The age of each node's correction in each data frame of a run, in seconds."""
    frames = np.genfromtxt(folder / "frames.csv", delimiter=",", names=True)
    return frames["correction_age_s"][~np.isnan(frames["batch"])]


def paced_run(radios: dict[str, Any], seconds: float) -> tuple[float, float]:
    """Prints a run's figures. Gives its median delay and the share resent; inf if it failed."""
    plan = FramePlan(3)
    values = round(seconds * plan.sample_rate / plan.samples) * plan.values
    options = settings({**radios, "values": values, "run.report": False})
    with tempfile.TemporaryDirectory() as folder, stolen_share() as stolen:
        command = *OAC, "run", *options, "--out", folder, "--json"
        summary = json.loads(subprocess.run(command, capture_output=True, text=True).stdout)
        name = f"Paced run, {stolen():.1%} stolen"
        if summary.get("status") != "complete":
            print(f"{name}: failed. {summary.get('verdict', summary)}", flush=True)
            return np.inf, np.inf
        median, tail = np.nanpercentile(loop_delays(Path(folder)), (50, 99))
    print(
        f"{name}: median delay {1e3 * median:.1f} ms, 99th percentile {1e3 * tail:.1f} ms, "
        f"{summary['slips']} slips, {summary['resent'] / values:.1%} resent, "
        f"{summary['lost']} lost and {summary['wrong']} wrong of {values:,}.",
        flush=True,
    )
    return median, summary["resent"] / values


def measure() -> Iterator[tuple[str, float, str]]:
    runs = []
    for _ in range(RUNS):
        with virtual_plutos("--paced") as (_, radios):
            runs.append(paced_run(radios, SECONDS))
    delays, resent = np.transpose(runs)
    worst = max(delays) / TARGET_SECONDS
    yield "Paced loop delay, worst median, against 25 ms", worst, "at most 1x"
    yield f"Paced runs, of {RUNS}, that resent under 5 %", sum(resent < MOST_RESENT), "at least 5"
