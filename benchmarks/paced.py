"""A three-node run on virtual Plutos that keep to the wall clock and wait for no one.

The loop's delay is the time from the end of the last frame measured to the start of the frame
that it corrects. A frame whose order came too late is resent, and ages the corrections after it.
"""

import json
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

OAC = (sys.executable, "-m", "oac")
PIPES: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
VALUES = 3_000_000
TARGET_SECONDS = 0.04


@contextmanager
def paced_plutos(*options: str) -> Iterator[list[str]]:
    """Serve them in a process of their own. Gives the options that name them to a command."""
    with subprocess.Popen(
        [*OAC, "virtual-plutos", "--paced", "--json", *options], **PIPES
    ) as server:
        try:
            uris = json.loads(server.stdout.readline())
            yield [f"--set=radio.{name}={json.dumps(value)}" for name, value in uris.items()]
        finally:
            server.send_signal(signal.SIGTERM)
        print(server.communicate()[1], end="")  # it says so if the air fell behind


def paced_run(radios: list[str], values: int) -> tuple[dict[str, Any], np.ndarray]:
    """The summary of an `oac run`, and the loop's delay in each of its data frames."""
    options = [*radios, f"--set=values={values}", "--set=run.report=false"]
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run([*OAC, "run", *options, "--out", folder, "--json"], **PIPES)
        summary = json.loads(done.stdout)
        complete = summary["status"] == "complete"
        return summary, loop_delays(Path(folder)) if complete else np.zeros(0)


def loop_delays(folder: Path) -> np.ndarray:
    """The age of each node's correction in each data frame of a run, in seconds."""
    frames = np.genfromtxt(folder / "frames.csv", delimiter=",", names=True)
    return frames["correction_age_s"][~np.isnan(frames["batch"])]


def measure() -> list[tuple[str, float, str]]:
    with paced_plutos() as radios:
        summary, ages = paced_run(radios, VALUES)
    if summary["status"] != "complete":
        print(summary["verdict"])
        return []
    minutes = summary["air_seconds"] / 60
    return [
        ("Paced loop delay, median, against 40 ms", np.nanmedian(ages) / TARGET_SECONDS, "none"),
        (
            "Paced loop delay, 99th percentile, against 40 ms",
            np.nanpercentile(ages, 99) / TARGET_SECONDS,
            "under 1x",
        ),
        ("Paced slips a minute, all four radios", summary["slips"] / minutes, "none"),
        ("Paced values resent, as a share", summary["resent"] / VALUES, "none"),
    ]
