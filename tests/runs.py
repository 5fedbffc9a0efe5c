"""Helpers for the tests that make whole runs."""

import csv
import json
import socket
import time
from pathlib import Path

import numpy as np

#: One interpreter for all the nodes and no report, to save the suite's time.
QUICK = ("run.processes=1", "run.report=false")


def sets(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


def run(oac, *assignments, out="run", status=0):
    return oac.json("run", *sets(*QUICK, *assignments), "--out", out, status=status)


def replay(oac, capture, *args, out="replay", status=0):
    return oac.json(
        "replay", capture, *args, *sets("run.report=false"), "--out", out, status=status
    )


def results(folder):
    """The columns of results.csv, read with no help from the product."""
    with (Path(folder) / "results.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    numbers = ("index", "estimate", "truth", "nodes")
    table = {name: np.array([float(row[name] or "nan") for row in rows]) for name in numbers}
    return {**table, "status": np.array([row["status"] for row in rows])}


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text())


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)


def wait_for_results(folder):
    path = Path(folder) / "results.csv"
    wait_for(lambda: path.exists() and path.stat().st_size > 1000)


def free_endpoint():
    """A port below the range that the system hands out, so that nothing takes it meanwhile."""
    for port in np.random.default_rng().permutation(np.arange(20000, 30000)):
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return f"tcp://127.0.0.1:{port}"
    raise AssertionError("no port is free")


def endpoint_of(receiver):
    """Where a started `oac rx` says that it listens."""
    return receiver.stderr.readline().split("Listening on ")[1].split()[0]


def finish(process, status=0):
    """Its standard output and error, once it has ended as expected."""
    # Not `communicate`, which would skip what an earlier `readline` has buffered.
    errors, output = process.stderr.read(), process.stdout.read()
    assert process.wait() == status, errors
    assert "Traceback" not in errors, errors
    return output, errors


def children_of(process):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            if int(stat.read_text().rpartition(")")[2].split()[1]) == process.pid:
                found.append(int(stat.parent.name))
        except OSError:
            continue
    return sorted(found)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
