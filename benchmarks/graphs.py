"""The receive graph and one transmit graph, each held to one core, against real time at 1 MS/s."""

import os
import time
from collections.abc import Callable
from contextlib import closing

import numpy as np

from flowgraphs.receive import ReceiveGraph
from flowgraphs.transmit import TransmitGraph
from hosts.experiment import Experiment
from hosts.experiment.batches import Supply
from hosts.experiment.setup import Setup
from oac_blocks.frame import modem
from oac_blocks.frame.precoder import Correction, frame_bins
from oac_blocks.noise import Noise

FRAMES, REPEATS = 300, 5


def times_real_time(setup: Setup, one_frame: Callable[[], object]) -> float:
    """By the wall clock, at the best of a few tries."""
    seconds = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        for _ in range(FRAMES):
            one_frame()
        seconds.append(time.perf_counter() - began)
    return FRAMES * setup.frame_seconds / min(seconds)


def measure() -> list[tuple[str, float, str]]:
    setup, rng = Setup.build(Experiment(), Noise()), np.random.default_rng(1)
    plan, batch = setup.plan, Supply(setup).batch(0, 0, setup.plan.values)
    assert batch.levels is not None
    levels, bins = batch.levels, setup.noise.sample(rng, (plan.blocks, modem.BLOCK_SYMBOLS))
    for node in range(plan.nodes):
        bins += frame_bins(plan, node, 0, setup.scheme.encode(levels[node], node, rng).ravel())
    samples, expected = modem.modulate(bins), batch.expectation(1.0, np.ones(plan.nodes, bool))
    correction = Correction(0.3, 2e-5, 0.1, 0.02, shape=(1.0, 0.0) + (0.01,) * 22)

    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})  # the graphs' threads inherit this
    try:
        with closing(ReceiveGraph(setup.scheme, plan)) as graph:
            if not np.array_equal(graph.frame(samples, expected)[1], batch.truth):  # type: ignore
                raise RuntimeError("The receive graph did not decode its frame.")
            receive = times_real_time(setup, lambda: graph.frame(samples, expected))
        with closing(TransmitGraph(setup.scheme, 0, 1, plan.sample_rate)) as sender:
            transmit = times_real_time(setup, lambda: sender.frame(0, 0, levels[0], correction))
    finally:
        os.sched_setaffinity(0, cores)
    return [
        ("Receive graph, 3 nodes, one core, against real time", receive, "at least 6x"),
        ("Transmit graph, one core, against real time", transmit, "at least 6x"),
    ]
