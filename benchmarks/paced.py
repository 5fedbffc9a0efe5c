"""A three-node run on virtual Plutos that keep to the wall clock and wait for no one.

The loop's delay is the time from the end of the last frame measured to the start of the frame
that it corrects. A frame whose order came too late is resent, and ages the corrections after it.
"""

import json
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

OAC = (sys.executable, "-m", "oac")
VALUES = 3_000_000
TARGET_SECONDS = 0.04


def measure() -> list[tuple[str, float, str]]:
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([*OAC, "virtual-plutos", "--paced", "--json"], **pipes) as server,
        tempfile.TemporaryDirectory() as folder,
    ):
        try:
            uris = json.loads(server.stdout.readline())
            keys = [f"radio.{name}={json.dumps(value)}" for name, value in uris.items()]
            keys += [f"values={VALUES}", "run.report=false"]
            options = [word for key in keys for word in ("--set", key)]
            done = subprocess.run([*OAC, "run", *options, "--out", folder, "--json"], **pipes)
        finally:
            server.send_signal(signal.SIGTERM)
        print(server.communicate()[1], end="")  # it says so if the air fell behind
        summary = json.loads(done.stdout)
        frames = np.genfromtxt(Path(folder) / "frames.csv", delimiter=",", names=True)
    if summary["status"] != "complete":
        print(summary["verdict"])
        return []
    ages = frames["correction_age_s"][~np.isnan(frames["batch"])]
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
