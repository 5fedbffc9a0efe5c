"""The blocks that hold hosts. The examples' tests run them from start to end."""

import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest
from gnuradio import gr

from hosts.blocks.receiver import Receiver
from hosts.blocks.transmitter import Transmitter
from hosts.experiment.file import load_experiment
from hosts.virtual.monitor import radio_state
from hosts.virtual.plutos import VirtualPlutos
from oac_blocks.blocks.base import raise_failure
from oac_blocks.errors import InputError, RunError
from tests.graphs import sink_for
from tests.runs import free_endpoint


class Stuck(gr.sync_block):
    """A reader that takes nothing until it is released."""

    def __init__(self):
        super().__init__("Stuck", [np.complex64], None)
        self.release = threading.Event()

    def work(self, inputs, outputs):
        self.release.wait()
        return len(inputs[0])


@contextmanager
def running(*links):
    graph = gr.top_block()
    for link in links:
        graph.connect(*link)
    graph.start()
    try:
        yield graph
    finally:
        for _, reader in links:
            if isinstance(reader, Stuck):
                reader.release.set()
        graph.stop()
        graph.wait()


def wait_until(condition, *hosts):
    deadline = time.monotonic() + 120
    while not condition():
        raise_failure(*hosts)
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def plutos():
    with VirtualPlutos(load_experiment(overrides={"nodes": 1})) as served:
        yield served


def test_stuck_readers_stall_no_host_and_stopping_silences_the_radios(plutos, tmp_path):
    endpoint, uri = free_endpoint(), plutos.transmitters[0]
    keys = {"nodes": 1, "values": 10**6, "run.record": False}
    receiver = Receiver(plutos.receiver, endpoint, overrides=keys, out=tmp_path)
    node, estimates = Transmitter(0, uri, endpoint), sink_for(receiver, 2)
    stuck = Stuck(), Stuck()
    with running((receiver, stuck[0]), ((receiver, 2), estimates), (node, stuck[1])):
        # By then, each stuck reader is several times further behind than its buffers hold.
        wait_until(lambda: len(estimates.data()) > 100_000, receiver, node)
        assert radio_state(uri).transmit_buffer_open
    assert radio_state(uri).silent and radio_state(plutos.receiver).silent
    assert receiver.summary.status == "interrupted" and receiver.summary.wrong == 0
    assert receiver.summary.delivered >= 100_000


def test_a_program_that_ends_without_stopping_its_graph_leaves_the_radio_silent(plutos, tmp_path):
    endpoint, uri = free_endpoint(), plutos.transmitters[0]
    program = f"""
from gnuradio import blocks, gr
from hosts.blocks.transmitter import Transmitter
graph, node = gr.top_block(), Transmitter(0, {uri!r}, {endpoint!r})
graph.connect(node, blocks.null_sink(8))
graph.start()
input()
"""
    keys = {"nodes": 1, "values": 10**6, "run.record": False}
    receiver = Receiver(plutos.receiver, endpoint, overrides=keys, out=tmp_path)
    with running((receiver, sink_for(receiver))):
        process = subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE)
        try:
            wait_until(lambda: radio_state(uri).transmit_buffer_open, receiver)
            process.communicate(b"\n", timeout=60)
        finally:
            process.kill()
        assert radio_state(uri).silent


def test_a_host_that_fails_ends_its_graph_and_the_failure_is_raised():
    node, graph = Transmitter(0, "loopback", free_endpoint(), wait=0), gr.top_block()
    graph.connect(node, sink_for(node))
    graph.run()
    with pytest.raises(RunError, match="No receiver answered"):
        raise_failure(node)


@pytest.mark.parametrize("uri", ["", " ", "ip:", "usb:"])
def test_a_uri_that_names_no_radio_is_refused_before_the_graph_starts(uri):
    with pytest.raises(InputError, match="URI"):
        Transmitter(0, uri, "tcp://127.0.0.1:1")
    with pytest.raises(InputError, match="URI"):
        Receiver(uri, "tcp://127.0.0.1:*")
