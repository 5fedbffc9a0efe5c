"""Virtual Plutos with the real driver attached, for the tests of both."""

import threading
from contextlib import ExitStack, closing

import numpy as np
import pytest

from hosts.experiment.file import load_experiment
from hosts.radios.pluto import PlutoReceiver, PlutoTransmitter
from hosts.virtual.plutos import VirtualPlutos
from oac_blocks.channel.air import UNITY_GAIN_DB

BLOCK = 4096
TONE = np.exp(2j * np.pi * np.arange(BLOCK) / 16).astype(np.complex64)
# One node and a path of 0 dB, so that a sample arrives with the size that it was sent with.
PLAIN = {
    "nodes": 1,
    "channel.clocks": "ideal",
    "channel.snr_db": 150,
    "channel.gain_spread_db": 0,
    "channel.start_spread": 0,
    "channel.feedback_delay": 0,
}


def tone_in(samples):
    """The complex amplitude of `TONE` in the last block."""
    return np.vdot(TONE, samples[-BLOCK:]) / BLOCK


class Bench:
    def __init__(self, stack, overrides, paced, **model):
        self._stack = stack
        self.experiment = load_experiment(overrides={**PLAIN, **overrides})
        self.settings = self.experiment.radio
        self.plutos = stack.enter_context(VirtualPlutos(self.experiment, paced, **model))
        self.node = self.plutos.transmitters[0]

    def receiver(self):
        radio = PlutoReceiver(self.plutos.receiver, self.settings)
        self._stack.enter_context(closing(radio))
        radio.set_gain(UNITY_GAIN_DB)
        return radio

    def transmitter(self, node=0):
        radio = PlutoTransmitter(self.plutos.transmitters[node], self.settings)
        self._stack.enter_context(closing(radio))
        radio.set_gain(self.settings.max_gain_db)
        return radio

    def stream(self, radio, next_block):
        """Write from a thread, as a host would. Gives the list of what `slipped` has said."""
        stop, slips = threading.Event(), []

        def write():
            while not stop.is_set():
                radio.write(next_block())
                slips.append(radio.slipped())

        radio.write(next_block())
        thread = threading.Thread(target=write)
        thread.start()
        self._stack.callback(thread.join)
        self._stack.callback(stop.set)
        return slips


@pytest.fixture
def bench(monkeypatch):
    """Makes a `Bench`. Its stall limit is long, so that a busy machine causes no slip."""
    monkeypatch.setattr("hosts.virtual.timing.STALL_SECONDS", 4)
    monkeypatch.setattr("hosts.virtual.timing.PATIENCE_SECONDS", 0.1)
    with ExitStack() as stack:
        yield lambda overrides=(), paced=False, **model: Bench(
            stack, dict(overrides), paced, **model
        )
