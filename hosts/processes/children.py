"""The transmitter hosts of `oac run`: started as child processes, and always reaped."""

import logging
import os
import subprocess
import sys
import tempfile
import time
from typing import IO

import numpy as np

from hosts.experiment import LOOPBACK, Experiment
from oac_blocks.errors import InputError, RunError, require
from oac_blocks.schemes.registry import plugin_names

log = logging.getLogger("oac")

#: Up to this many nodes get a process each. More share a few, since an interpreter is not free.
_OWN_PROCESSES = 16
_GRACE_SECONDS = 8.0
_NOTICE_SECONDS = 1.0


class Children:
    """The transmitter processes that `oac run` starts, watches and stops."""

    def __init__(self, experiment: Experiment) -> None:
        radio = experiment.radio
        require(
            radio.receiver == LOOPBACK or bool(radio.transmitters),
            "radio.receiver names a radio, and radio.transmitters is empty. Name a URI for each "
            "node, or start the hosts by hand with `oac rx` and `oac tx`.",
        )
        self._experiment = experiment
        self._hosts: list[tuple[list[int], subprocess.Popen[bytes], IO[bytes]]] = []
        self._dead_since: float | None = None

    def __enter__(self) -> "Children":
        return self

    def start(self, endpoint: str) -> None:
        experiment, nodes = self._experiment, self._experiment.node_count
        few = max(2, min(os.cpu_count() or 1, _OWN_PROCESSES))
        processes = experiment.run.processes or (nodes if nodes <= _OWN_PROCESSES else few)
        for group in np.array_split(range(nodes), min(processes, nodes)):
            output = tempfile.TemporaryFile()  # noqa: SIM115
            process = subprocess.Popen(
                [sys.executable, "-m", "oac", "tx", *self._options(group.tolist(), endpoint)],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=child_environment(),
                start_new_session=True,  # Ctrl-C comes here alone, and they are stopped in order
            )
            self._hosts.append((group.tolist(), process, output))

    def is_alive(self, node: int) -> bool:
        """Whether the process that carries `node` exists, even if it is paused."""
        return any(node in nodes and process.poll() is None for nodes, process, _ in self._hosts)

    def require_alive(self) -> None:
        """Fail if a host has died. It gets a moment for its own account to arrive first."""
        for nodes, process, output in self._hosts:
            if process.poll() is None:
                continue
            self._dead_since = self._dead_since or time.monotonic()
            if time.monotonic() > self._dead_since + _NOTICE_SECONDS:
                raise RunError(
                    f"The host of node {nodes[0]} ended with status {process.returncode}. "
                    + (last_line(output) or "Run `oac doctor`.")
                )

    def __exit__(self, *_: object) -> None:
        deadline = time.monotonic() + _GRACE_SECONDS
        try:
            for _nodes, process, _output in self._hosts:
                assert process.stdin is not None
                process.stdin.close()  # tells it to stop, if the receiver's word did not reach it
            for _nodes, process, _output in self._hosts:
                process.wait(max(0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            pass
        finally:
            for _nodes, process, _output in self._hosts:
                process.kill()
            for nodes, process, output in self._hosts:
                if process.wait() < 0:
                    for uri in self._uris(nodes):
                        silence(uri)
                with output:
                    output.seek(0)
                    # The one thing that a user must hear even from a host that is shutting down.
                    for line in (line for line in output if b"could not be silenced" in line):
                        log.warning(line.decode(errors="replace").strip())

    def _uris(self, nodes: list[int]) -> list[str]:
        """The nodes' radios, in order. There are none in loopback."""
        transmitters = self._experiment.radio.transmitters
        return [transmitters[node] for node in nodes] if transmitters else []

    def _options(self, nodes: list[int], endpoint: str) -> list[str]:
        experiment, radio = self._experiment, self._experiment.radio
        options = ["--connect", endpoint, "--supervised"]
        options += [word for node in nodes for word in ("--node", str(node))]
        options += [f"--radio={uri}" for uri in self._uris(nodes)]
        band = f"{radio.frequency - radio.sample_rate}:{radio.frequency + radio.sample_rate}"
        options += [f"--max-gain-db={radio.max_gain_db}", f"--band={band}"]
        options += ["--wait=inf"]  # however long this process is paused: they end when it does
        return options + [
            f"--plugin={n}" for n in plugin_names(experiment.scheme, experiment.input)
        ]


def child_environment() -> dict[str, str]:
    """The variables with which a child imports what this process does, a user's scheme included."""
    paths = os.pathsep.join(path or os.getcwd() for path in sys.path)  # noqa: PTH109
    return {**os.environ, "PYTHONPATH": paths, "PYTHONSAFEPATH": "1"}


def silence(uri: str) -> None:
    """Turn off a radio that a killed host has left on."""
    from hosts.radios.pluto_device import PlutoDevice

    try:
        PlutoDevice(uri).close()
    except (InputError, RunError):
        log.warning("The radio %s cannot be reached. If it has power, unplug it.", uri)


def last_line(output: IO[bytes]) -> str:
    """The last line that a child printed to the file `output`."""
    output.seek(0)
    return output.read().decode(errors="replace").strip().rpartition("\n")[2]
