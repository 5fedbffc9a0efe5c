"""Starts the processes of a benchmark, and reads their processor time while they stream."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

OAC = (sys.executable, "-m", "oac")
#: Seconds of air that are left out, since they hold the start-up and the search for the nodes.
_SETTLING_SECONDS = 2.0


def settings(keys: dict[str, Any]) -> list[str]:
    """Experiment keys as command-line options."""
    return [word for key, value in keys.items() for word in ("--set", f"{key}={json.dumps(value)}")]


@contextmanager
def started(*command: str, **options: Any) -> Iterator["subprocess.Popen[str]"]:
    """A process whose output is piped. It is stopped after the block, if it has not ended."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def virtual_plutos(
    *options: str, **how: Any
) -> Iterator[tuple["subprocess.Popen[str]", dict[str, Any]]]:
    """The server's process, and the experiment keys that name its radios."""
    with started(*OAC, "virtual-plutos", "--json", *options, **how) as server:
        assert server.stdout is not None
        uris = json.loads(server.stdout.readline())
        yield server, {f"radio.{name}": value for name, value in uris.items()}


def processor_seconds(pid: int) -> float:
    """User and system time so far, of all the process's threads."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def steady_costs(
    processes: Sequence["subprocess.Popen[str]"], air_seconds: Callable[[], float], span: float
) -> np.ndarray:
    """Each process's processor time, and last the wall time, for a second of air.

    They are taken over `span` seconds of air in mid-stream. `air_seconds` says how much has passed.
    """
    readings = []
    for _ in range(2):
        due = readings[0][0] + span if readings else _SETTLING_SECONDS
        while air_seconds() < due:
            if ended := [process for process in processes if process.poll() is not None]:
                raise RuntimeError(f"It ended too soon: {ended[0].args!r}")
            time.sleep(0.05)
        used = [processor_seconds(process.pid) for process in processes]
        readings.append([air_seconds(), *used, time.monotonic()])
    air, *costs = np.subtract(readings[1], readings[0])
    return np.array(costs) / air


@contextmanager
def stolen_share() -> Iterator[Callable[[], float]]:
    """Gives the share of the processors' time since then that a virtual machine's host has kept."""

    def ticks() -> np.ndarray:
        return np.array(Path("/proc/stat").read_text().split()[1:9], float)

    before = ticks()

    def share() -> float:
        passed = ticks() - before
        return passed[-1] / passed.sum()

    yield share
