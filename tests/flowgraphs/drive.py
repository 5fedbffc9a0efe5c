"""A program that runs the compiled examples, and saves the streams that it taps.

Qt wants a process of its own. The scripts must be on its path; its argument is the .npz file.
"""

import importlib
import sys
import time

import numpy as np
from PyQt5 import Qt

from hosts.experiment.file import load_experiment
from hosts.virtual.monitor import radio_state
from hosts.virtual.plutos import VirtualPlutos
from oac_blocks.blocks.base import raise_failure
from tests.graphs import sink_for
from tests.runs import free_endpoint


def example(name, **parameters):
    return getattr(importlib.import_module(name), name)(**parameters)


def tap(graph, name, port=0):
    sink = sink_for(block := getattr(graph, name), port)
    graph.connect((block, port), sink)
    return sink


def take(graph, count, **taps):
    """The first `count` items of each tap."""
    sinks = {key: tap(graph, *place) for key, place in taps.items()}
    graph.start()
    while min(len(sink.data()) for sink in sinks.values()) < count:
        Qt.QApplication.processEvents()
        time.sleep(0.1)
    graph.stop()
    graph.wait()
    return {key: sink.data()[:count] for key, sink in sinks.items()}


def sumcomp(snr_db):
    graph = example("sumcomp_loopback")
    graph.set_snr_db(snr_db)
    streams = take(graph, 20_000, truth=["truth"], estimates=["slicer"], shown=["mean"])
    return {f"{key}_{snr_db}": stream for key, stream in streams.items()}


def log_fsk():
    graph = example("log_fsk")
    graph.set_level_0(5)
    return take(graph, 320, fsk_estimates=["demodulator"], fsk_lines=["spectra", 1])


def air_interface():
    return take(example("air_interface"), 9000, sent=["to_float"], received=["slicer"])


def pluto_pair():
    with VirtualPlutos(load_experiment(overrides={"nodes": 2})) as plutos:
        endpoint, uris = free_endpoint(), plutos.transmitters
        receiver = example("pluto_receiver", radio=plutos.receiver, endpoint=endpoint, values=9000)
        nodes = [
            example("pluto_transmitter", radio=uri, endpoint=endpoint, node=node)
            for node, uri in enumerate(uris)
        ]
        sinks = {
            "symbols": tap(receiver, "receiver", 1),
            "estimates": tap(receiver, "receiver", 2),
            "transmitted": tap(nodes[1], "transmitter"),
        }
        for graph in (receiver, *nodes):
            graph.start()
        for graph in (receiver, *nodes):
            graph.wait()
        raise_failure(receiver.receiver, *(graph.transmitter for graph in nodes))
        silent = [radio_state(uri).silent for uri in (plutos.receiver, *uris)]
    streams = {key: sink.data() for key, sink in sinks.items()}
    return {**streams, "silent": silent, "run": receiver.receiver.summary.folder}


def replay(run):
    graph = example("replay_run", capture=run)
    sink = tap(graph, "replay", 2)
    graph.run()
    raise_failure(graph.replay)
    return {"replayed": sink.data()}


if __name__ == "__main__":
    application = Qt.QApplication([])
    streams = sumcomp(10) | sumcomp(30) | log_fsk() | air_interface() | pluto_pair()
    np.savez(sys.argv[1], **streams, **replay(streams["run"]))
