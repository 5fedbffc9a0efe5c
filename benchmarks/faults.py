"""Faults in a run, for docs/results.md: `python -m benchmarks.faults shadow|random|mutes [SEEDS]`.

All use three nodes with free clocks, at 30 dB and 40 ms of feedback delay.

shadow: the weakest node's path sinks by 10 dB in 0.5 s, stays for 1 s, and lifts in 0.5 s.
random: 200 faults for each seed, of every kind, 0.2 s apart on average. Outages and gaps last from
    0.1 to 100 ms, evenly on a log scale. Shadows are 1 to 10 dB deep. A shadow lowers the SNR, and
    noise then makes errors of its own, so wrong sums are counted apart for shadowed frames.
mutes: 200 outages of 0.1 ms for each seed, the shortest that the receiver must notice.
"""

import logging
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import oac
from oac_blocks.frame.plan import FramePlan

KEYS = {"channel.clocks": "free", "run.record": False, "run.report": False, "run.processes": 1}
KINDS = ("mute", "underflow", "overflow", "phase-jump", "shadow")
COUNT, PLAN = 200, FramePlan(3)


def run(
    folder: str, seed: int, values: int, faults: list[dict[str, Any]]
) -> tuple[oac.Summary, np.ndarray]:
    """The summary, and frames.csv as (frames, nodes)."""
    keys = {**KEYS, "seed": seed, "values": values, "channel.faults": faults}
    summary = oac.run(None, keys, out=folder, overwrite=True)
    frames = np.genfromtxt(Path(folder) / "frames.csv", delimiter=",", names=True)
    return summary, frames.reshape(-1, PLAN.nodes)


def shadow(folder: str, seed: int) -> str:
    weakest = int(np.argmin(run(folder, seed, 1, [])[1]["path_gain_db"][-1]))
    summary, frames = run(folder, seed, 1_050_000, [{"kind": "shadow", "at": 0.5, "node": weakest}])
    frames = frames[np.argmax(np.isfinite(frames["batch"][:, 0])) :]
    seconds = frames["time_s"][:, 0] - frames["time_s"][0, 0]
    before, during, after = (
        np.nanmean(frames["snr_db"][(seconds > start) & (seconds < start + 0.4)])
        for start in (0, 1.3, 3.1)
    )
    return (
        f"{outcome(summary)}; SNR {before:.1f} dB before, {during:.1f} in it, "
        f"{after:.1f} from 0.6 to 1 s after"
    )


def random(folder: str, seed: int) -> str:
    rng, faults = np.random.default_rng(seed), []
    for at in np.cumsum(rng.exponential(0.2, COUNT)):
        fault = {
            "kind": rng.choice(KINDS),
            "at": at,
            "node": rng.integers(3),
            "duration": 10 ** rng.uniform(-4, -1),
        }
        faults.append(
            fault
            | ({"depth_db": rng.uniform(1, 10), "ramp": 0.1} if fault["kind"] == "shadow" else {})
        )
    summary, frames = run(folder, seed, 6_000_000, faults)
    rows, data = summary.results(), frames[np.isfinite(frames["batch"][:, 0])]
    wrong = np.flatnonzero((rows["status"] == "ok") & (rows["estimate"] != rows["truth"]))
    # A batch's last attempt is the one that was delivered.
    targets = dict(zip(data["batch"][:, 0], data["target_dbfs"][:, 0], strict=True))
    clear = np.quantile(data["target_dbfs"], 0.5) - 1
    outside = sum(targets[row // PLAN.values] > clear for row in wrong)
    return f"{outcome(summary)}, {outside} of them outside shadows"


def mutes(folder: str, seed: int) -> str:
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.uniform(0.012, 0.04, COUNT))
    faults = [{"kind": "mute", "at": at, "node": rng.integers(3), "duration": 1e-4} for at in times]
    return outcome(run(folder, seed, 1_000_000, faults)[0])


def outcome(summary: oac.Summary) -> str:
    unstruck = [text for text in summary.warnings if "never struck" in text]
    return (
        f"{summary.delivered:,} of {summary.values:,} delivered in {summary.air_seconds:.1f} s, "
        f"{100 * summary.resent / summary.values:.1f} % resent, {summary.wrong} wrong"
        f"{''.join(f' ({text})' for text in unstruck)}"
    )


if __name__ == "__main__":
    logging.getLogger("oac").setLevel(logging.ERROR)
    case = {"shadow": shadow, "random": random, "mutes": mutes}[sys.argv[1]]
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(1, 1 + int(sys.argv[2] if len(sys.argv) > 2 else 5)):
            print(f"Seed {number}: {case(scratch, number)}", flush=True)
