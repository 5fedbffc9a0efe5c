"""Whole three-node loopback runs, recorded and replayed: their speed, and how they scale."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

SMALL, LARGE = 500_000, 5_000_000


def peaks_kb(*arguments: str) -> tuple[dict, list[int]]:
    """A command's JSON, and the peak memory of its process and then of each child."""
    process = subprocess.Popen(
        [sys.executable, "-m", "oac", *arguments, "--json"], stdout=subprocess.PIPE
    )
    peaks: dict[int, int] = {}
    while process.poll() is None:
        time.sleep(0.1)
        for path in Path("/proc").glob("[0-9]*/status"):
            with suppress(OSError, KeyError):
                status = dict(line.split(":", 1) for line in path.read_text().splitlines())
                if process.pid in (int(status["Pid"]), int(status["PPid"])):
                    peaks[int(status["Pid"])] = int(status["VmHWM"].split()[0])
    summary = json.loads(process.communicate()[0])
    if summary["delivered"] != summary["values"]:
        raise RuntimeError(summary["verdict"])
    return summary, [peaks.pop(process.pid), *sorted(peaks.values())]


def _speed(pair: list[tuple[dict, list[int]]]) -> float:
    """The air that the longer of a pair adds, over the wall time that it adds."""
    (small, _), (large, _) = pair
    air, wall = (large[key] - small[key] for key in ("air_seconds", "wall_seconds"))
    return air / wall


def measure() -> list[tuple[str, float, str]]:
    runs, replays = [], []
    for values in (SMALL, LARGE):
        with tempfile.TemporaryDirectory() as folder:
            # The report is left out, since its plots would hide the run's own peak.
            quiet = "--set", "run.report=false"
            runs.append(peaks_kb("run", "--set", f"values={values}", *quiet, "--out", folder))
            replays.append(peaks_kb("replay", folder, *quiet, "--out", f"{folder}/replay"))
    (small, small_peaks), (large, large_peaks) = runs
    growth = max(after / before for before, after in zip(small_peaks, large_peaks, strict=True))
    replay_growth = replays[1][1][0] / replays[0][1][0]
    longer = large["wall_seconds"] / small["wall_seconds"]
    return [
        ("Whole loopback run, start-up aside, against real time", _speed(runs), "at least 2.5x"),
        ("Whole replay, start-up aside, against real time", _speed(replays), "at least 5x"),
        ("Time of ten times the values", longer, "at most 11x"),
        ("Peak memory of ten times the values, worst process", growth, "at most 1.2x"),
        ("Peak memory of replaying ten times the values", replay_growth, "at most 1.2x"),
    ]
