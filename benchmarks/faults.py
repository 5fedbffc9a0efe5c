"""Faults in a run, for docs/results.md: `python -m benchmarks.faults CASE [SEEDS]`.

All cases have three nodes with free clocks, at 30 dB and 40 ms of feedback delay.

shadow: the weakest node's path sinks by 10 dB in 0.5 s, stays for 1 s, and lifts in 0.5 s.
mutes: 200 outages of 0.1 ms for each seed, the shortest that the receiver must notice.
random: 200 mutes, underflows, overflows and phase jumps for each seed, 0.2 s apart on average.
    They last from 0.1 to 100 ms, evenly on a log scale.
shadowed: the same, but a fifth are shadows, 1 to 10 dB deep, that sink and lift in 0.1 s. A shadow
    lowers the SNR, so wrong sums are counted apart for the frames in one, or just after it.
"""

import functools
import logging
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import oac
from oac_blocks.frame.plan import FramePlan

KEYS = {"channel.clocks": "free", "run.record": False, "run.report": False, "run.processes": 1}
KINDS = ("mute", "underflow", "overflow", "phase-jump")
COUNT, PLAN = 200, FramePlan(3)
RAMP_SECONDS = 0.1
#: For how long after a shadow has lifted the loop is taken to be catching up.
WAKE_SECONDS = 0.1


def run(
    folder: str, seed: int, values: int, faults: list[dict[str, Any]]
) -> tuple[oac.Summary, np.ndarray]:
    """The summary, and frames.csv as (frames, nodes), timed from the first data frame."""
    keys = {**KEYS, "seed": seed, "values": values, "channel.faults": faults}
    summary = oac.run(None, keys, out=folder, overwrite=True)
    frames = np.genfromtxt(Path(folder) / "frames.csv", delimiter=",", names=True)
    frames = frames.reshape(-1, PLAN.nodes)
    frames = frames[np.argmax(np.isfinite(frames["batch"][:, 0])) :]
    frames["time_s"] -= frames["time_s"][0, 0]
    return summary, frames


def shadow(folder: str, seed: int) -> str:
    weakest = int(np.argmin(run(folder, seed, 1, [])[1]["path_gain_db"][-1]))
    summary, frames = run(folder, seed, 1_050_000, [{"kind": "shadow", "at": 0.5, "node": weakest}])
    seconds = frames["time_s"][:, 0]
    before, during, after = (
        np.nanmean(frames["snr_db"][(seconds > start) & (seconds < start + 0.4)])
        for start in (0, 1.3, 3.1)
    )
    return (
        f"{outcome(summary)}; SNR {before:.1f} dB before, {during:.1f} in it, "
        f"{after:.1f} from 0.6 to 1 s after"
    )


def mutes(folder: str, seed: int) -> str:
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.uniform(0.012, 0.04, COUNT))
    faults = [{"kind": "mute", "at": at, "node": rng.integers(3), "duration": 1e-4} for at in times]
    return outcome(run(folder, seed, 1_000_000, faults)[0])


def random_faults(kinds: tuple[str, ...], seed: int) -> list[dict[str, Any]]:
    rng, faults = np.random.default_rng(seed), []
    for at in np.cumsum(rng.exponential(0.2, COUNT)):
        kind, node, duration = rng.choice(kinds), rng.integers(3), 10 ** rng.uniform(-4, -1)
        shape = {"depth_db": rng.uniform(1, 10), "ramp": RAMP_SECONDS} if kind == "shadow" else {}
        faults.append({"kind": kind, "at": at, "node": node, "duration": duration, **shape})
    return faults


def random(kinds: tuple[str, ...], folder: str, seed: int) -> str:
    faults = random_faults(kinds, seed)
    summary, frames = run(folder, seed, 5_000_000, faults)
    rows = summary.results()
    wrong = np.flatnonzero((rows["status"] == "ok") & (rows["estimate"] != rows["truth"]))
    # A batch's last attempt is the one that was delivered.
    times = dict(zip(frames["batch"][:, 0], frames["time_s"][:, 0], strict=True))
    spans = shadow_spans(faults)
    outside = sum(
        not any(start <= times[row // PLAN.values] <= stop for start, stop in spans)
        for row in wrong
    )
    return f"{outcome(summary)}, {outside} of them outside shadows"


def shadow_spans(faults: list[dict[str, Any]]) -> list[tuple[float, float]]:
    """When each shadow lies, by the receiver's count, which lacks the samples that it dropped."""
    spans, dropped = [], 0.0
    for fault in faults:
        dropped += fault["duration"] * (fault["kind"] == "overflow")
        if fault["kind"] == "shadow":
            start, length = fault["at"] - dropped, 2 * RAMP_SECONDS + fault["duration"]
            spans.append((start, start + length + WAKE_SECONDS))
    return spans


def outcome(summary: oac.Summary) -> str:
    unstruck = "".join(f" ({text})" for text in summary.warnings if "never struck" in text)
    return (
        f"{summary.delivered:,} of {summary.values:,} delivered in {summary.air_seconds:.1f} s"
        f"{unstruck}, {100 * summary.resent / summary.values:.1f} % resent, {summary.wrong} wrong"
    )


CASES: dict[str, Callable[[str, int], str]] = {
    "shadow": shadow,
    "mutes": mutes,
    "random": functools.partial(random, KINDS),
    "shadowed": functools.partial(random, (*KINDS, "shadow")),
}

if __name__ == "__main__":
    logging.getLogger("oac").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(1, 1 + int(sys.argv[2] if len(sys.argv) > 2 else 5)):
            print(f"Seed {number}: {CASES[sys.argv[1]](scratch, number)}", flush=True)
