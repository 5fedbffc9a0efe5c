"""The hosts' real signal processing, on made-up frames, to be run while the radios stream."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

import numpy as np

from flowgraphs.transmit import TransmitGraph
from hosts.control import messages as say
from hosts.experiment import Experiment
from hosts.experiment.inputs import resolve
from hosts.experiment.noise_source import design_noise
from hosts.experiment.setup import Setup
from hosts.receiver.loop import step_samples
from hosts.receiver.rehearsal import Rehearsal
from hosts.transmitter.frames import FrameScheduler
from oac_blocks.frame.precoder import Correction
from oac_blocks.frame.steering import KNOTS


@dataclass(frozen=True)
class Workloads:
    """For each kind of host, a call that does the work of one buffer. Nothing of it is sent."""

    receive: Callable[[], None]
    transmit: Callable[[], None]


@contextmanager
def workloads_of(experiment: Experiment) -> Iterator[Workloads]:
    """Both are compiled and have run once."""
    experiment = resolve(experiment)
    setup = Setup.build(experiment, design_noise(experiment))
    graph = TransmitGraph(setup.scheme, 0, experiment.seed, experiment.radio.sample_rate)
    with closing(graph):
        workloads = Workloads(_Receiving(setup), _Transmitting(setup, graph))
        workloads.receive()
        workloads.transmit()
        yield workloads


class _Receiving:
    def __init__(self, setup: Setup) -> None:
        radio = setup.experiment.radio
        self._buffer, self._frame = radio.buffer_samples, setup.plan.samples
        self._steps = max(1, round(self._frame / step_samples(self._buffer, radio.sample_rate)))
        self._rehearsal, self._due = Rehearsal(setup), 0

    def __call__(self) -> None:
        self._due += self._buffer
        while self._due > 0:
            self._rehearsal.frame(self._steps)
            self._due -= self._frame


class _Transmitting:
    def __init__(self, setup: Setup, graph: TransmitGraph) -> None:
        self._graph, self._buffer = graph, setup.experiment.radio.buffer_samples
        self._scheduler = FrameScheduler(0, lambda message: None)
        self._scheduler.steer(say.Steer(0, 0.0, self._buffer, bytes(16 * KNOTS)))
        self._levels = np.zeros(graph.most_rows(None), np.float32)
        self._frames = self._count = 0

    def __call__(self) -> None:
        self._count += self._buffer
        while (position := self._frames * self._graph.plan.samples) < self._count:
            payload = say.Payload(rows=len(self._levels))
            order = say.Order(self._frames, Correction(position), self._frames, payload)
            self._scheduler.place_frame(self._graph, order, lambda: self._levels)
            self._frames += 1
        self._scheduler.take(self._buffer)
