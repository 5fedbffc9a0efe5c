"""Measures the processor time that whole hosts take on this computer, with nothing radiated.

Messages, files and the driver cost more than the signal processing does. So the real hosts run
briefly against virtual Plutos, which are served by another process and are not counted.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import psutil

from hosts.experiment import Experiment, InputSettings, RadioSettings
from hosts.experiment.inputs import resolve
from hosts.processes.children import child_environment, last_line
from hosts.receiver.session import Options, Session
from oac_blocks.errors import RunError

#: Of air. The system counts processor time in steps of 10 ms.
_SECONDS = 0.5
#: So clean an air that no frame is resent, whatever the scheme.
_CHANNEL = {"channel.clocks": "ideal", "channel.snr_db": 60, "channel.start_spread": 0}


@dataclass(frozen=True)
class HostLoad:
    """Seconds of processor time for a second of air: the receiver's host's, and one node's."""

    receiver: float
    node: float


def measure_host_load(experiment: Experiment) -> HostLoad:
    """Run the experiment's scheme, rate and buffers on random values."""
    experiment = resolve(experiment)
    run = replace(experiment.run, design_noise="channel", min_nodes=None, report=False)
    with (
        _virtual_radios(experiment) as (radio, server),
        tempfile.TemporaryDirectory(prefix="oac-") as scratch,
    ):
        trial = replace(experiment, input=InputSettings(), radio=radio, run=run)
        session = Session(trial, Options(Path(scratch)), open_ended=True)
        with session.aligned() as coordinator:
            setup, stream, receiver = coordinator.loop.setup, coordinator.stream, psutil.Process()
            nodes = [child for child in receiver.children() if child.pid != server]
            began = stream.count, _processor_seconds([receiver]), _processor_seconds(nodes)
            frames = max(round(_SECONDS / setup.frame_seconds), 1)
            coordinator.compute(session.supply, frames * setup.plan.values)
            air_seconds = (stream.count - began[0]) / radio.sample_rate
            return HostLoad(
                (_processor_seconds([receiver]) - began[1]) / air_seconds,
                (_processor_seconds(nodes) - began[2]) / air_seconds / setup.plan.nodes,
            )


def _processor_seconds(processes: list[psutil.Process]) -> float:
    return sum(times.user + times.system for times in map(psutil.Process.cpu_times, processes))


@contextmanager
def _virtual_radios(experiment: Experiment) -> Iterator[tuple[RadioSettings, int]]:
    """The experiment's `[radio]` table with virtual Plutos in it, and their server's process id."""
    radio = experiment.radio
    keys = {**_CHANNEL, "nodes": experiment.node_count, "radio.max_gain_db": radio.max_gain_db}
    command = [sys.executable, "-m", "oac", "virtual-plutos", "--json", "--supervised"]
    command += [f"--set={key}={value}" for key, value in keys.items()]
    pipe = subprocess.PIPE
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            command,
            stdin=pipe,
            stdout=pipe,
            stderr=errors,
            env=child_environment(),
            start_new_session=True,  # at a Ctrl-C it must outlast the hosts that use it
        ) as server,
    ):
        assert server.stdout is not None
        if not (line := server.stdout.readline()):
            raise RunError(f"The virtual Plutos did not start. {last_line(errors)}")
        uris = json.loads(line)
        # A modified Pluto tunes further than a virtual one, and the load is the same anywhere.
        named = {"receiver": uris["receiver"], "transmitters": tuple(uris["transmitters"])}
        yield replace(radio, frequency=RadioSettings.frequency, **named), server.pid
