"""A transmitter host against a receiver that the test plays itself."""

import signal
import socket
import time
from contextlib import closing

import numpy as np
import pytest

from hosts.control import messages as say
from hosts.control.sockets import Hub
from hosts.experiment import Experiment, RadioSettings
from hosts.virtual.monitor import radio_state
from hosts.virtual.plutos import VirtualPlutos
from oac_blocks.frame.precoder import Correction
from oac_blocks.functions import FunctionSettings
from oac_blocks.noise import Noise
from oac_blocks.schemes.settings import SchemeSettings
from tests.runs import finish

FRAME = 10_880
STEADY = say.Steer(0, 0.0, 4096, bytes(256))


class Receiver:
    def __init__(self, hub):
        self.hub, self.inbox = hub, []

    def expect(self, kind):
        deadline = time.monotonic() + 60
        while not self.inbox:
            assert time.monotonic() < deadline
            self.inbox += [
                item for item in self.hub.receive(0.1) if type(item[1]) is not say.Steered
            ]
        self.peer, message = self.inbox.pop(0)
        assert isinstance(message, kind), message
        return message

    def send(self, *messages):
        assert all(self.hub.send(self.peer, message) for message in messages)

    def configure(self, scheme="grid", **radio):
        self.expect(say.Hello)
        settings = FunctionSettings(), SchemeSettings(scheme), Noise(), RadioSettings(**radio)
        self.send(say.Configure(3, 1, *settings))

    def pull(self, count):
        self.send(say.Pull(count, 0))
        message = self.expect(say.Samples)
        return np.frombuffer(message.data, np.complex64), message.gain_db


@pytest.fixture
def receiver():
    with closing(Hub("tcp://127.0.0.1:*")) as hub:
        yield Receiver(hub)


def start(oac, receiver, *args):
    return oac.start("tx", "--node", 0, "--connect", receiver.hub.endpoint, *args)


def order(frame, position, **more):
    return say.Order(frame, Correction(position), more.pop("batch", -1), say.Payload(**more))


def test_late_repeated_and_senseless_orders_leave_the_stream_unbroken(oac, receiver):
    host = start(oac, receiver)
    receiver.configure()
    receiver.expect(say.Ready)
    receiver.send(say.Gain(50), STEADY)
    assert receiver.pull(FRAME)[1] == -20
    receiver.send(order(0, 0))
    assert receiver.expect(say.Late).frame == 0
    receiver.send(order(1, FRAME), order(1, 2 * FRAME))
    receiver.send(
        order(3, 3 * FRAME, batch=0, rows=5, levels=b"odd"), order(4, 4 * FRAME, rows=9999)
    )
    frames = receiver.pull(4 * FRAME)[0].reshape(4, -1)
    assert frames.any(axis=1).tolist() == [True, False, False, False]
    receiver.send(say.Stop())
    finish(host)


def test_a_node_sends_its_own_values_over_the_air_and_only_their_gaps_over_zeromq(oac, receiver):
    (oac.folder / "own.csv").write_text("day;level\n1;7\n2;-200\n3;15\n")
    reading = ("--column", "Level", "--set", "input.missing=[-200]")
    host = start(oac, receiver, "--input", "own.csv", *reading)
    receiver.configure()
    receiver.expect(say.Ready)
    receiver.send(say.Gain(-20), STEADY, order(0, 0, batch=0, rows=3))
    assert receiver.expect(say.Sent) == say.Sent(0, bytes([0b01000000]), 0)
    assert receiver.pull(FRAME)[0][4 * 272 : 5 * 272].all()
    receiver.send(say.Stop())
    log = finish(host)[1]  # which is not a terminal
    for words in ("the column 'level'", "Node 0 has joined a run of 3", "Node 0 has finished"):
        assert words in log


@pytest.mark.parametrize(
    ("asked", "cure"),
    [
        ({"frequency": 1.8e9}, "--band"),
        ({"max_gain_db": 0}, "--max-gain-db"),
        ({"scheme": "planted.py:Scheme"}, "--plugin"),
    ],
)
def test_a_node_keeps_its_own_limits_whatever_the_receiver_asks(oac, receiver, asked, cure):
    (oac.folder / "planted.py").write_text("open('ran', 'w')")
    with VirtualPlutos(Experiment(nodes=1)) as plutos:
        host = start(oac, receiver, "--radio", plutos.transmitters[0])
        receiver.configure(**asked)
        assert cure in receiver.expect(say.Failed).reason
        assert cure in finish(host, 2)[1]
        assert not plutos.touched
        assert not radio_state(plutos.transmitters[0]).transmit_buffer_open
    assert not (oac.folder / "ran").exists()


def test_a_node_retunes_only_within_its_band_and_is_silent_while_it_rejoins(oac, receiver):
    with VirtualPlutos(Experiment(nodes=1)) as plutos:
        uri = plutos.transmitters[0]
        host = start(oac, receiver, "--radio", uri, "--band", "914.5MHz:920e6")
        receiver.configure()
        receiver.expect(say.Ready)
        for asked, taken in ((30_000, 30_000), (-2e6, -40_000)):
            receiver.send(say.Retune(asked))
            assert receiver.expect(say.Tuned).offset_hz == taken
        # The port stays open and nothing answers, as when the receiver is paused.
        endpoint = receiver.hub.endpoint
        host.send_signal(signal.SIGSTOP)
        receiver.hub.close()
        with socket.create_server(("127.0.0.1", int(endpoint.rpartition(":")[2]))):
            host.send_signal(signal.SIGCONT)
            assert any("waits to rejoin" in line for line in host.stderr)
            assert radio_state(uri).silent and host.poll() is None
        assert "has gone" in finish(host, 1)[1]


def test_a_receiver_of_another_version_is_named(oac, receiver, monkeypatch):
    host = start(oac, receiver)
    receiver.expect(say.Hello)
    monkeypatch.setattr(say, "VERSION", 9)
    receiver.send(say.Ping())
    assert "protocol version 9" in finish(host, 2)[1]
