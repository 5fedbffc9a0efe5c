"""Virtual time and the paced air. Hosts wait on events here, never for a fixed time."""

import socket
import time

import numpy as np
import pytest

from hosts.radios.pluto_device import RECEIVE_BUFFERS
from hosts.virtual.monitor import radio_state
from tests.hosts.virtual.bench import BLOCK, TONE, tone_in


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("slow", [False, True])
@pytest.mark.parametrize(("delay", "least"), [(0.04, 40_000), (0.1, 100_000), (0, 4 * BLOCK)])
def test_a_correction_reaches_the_air_after_the_feedback_delay(
    bench, monkeypatch, delay, least, slow
):
    lab = bench({"channel.feedback_delay": delay, "channel.start_spread": 0.01})
    receiver, level = lab.receiver(), [0]

    def next_block():
        time.sleep(0.003 * slow)
        return level[0] * TONE

    slips = lab.stream(lab.transmitter(), next_block)
    with monkeypatch.context() as patch:
        patch.setattr("hosts.virtual.timing.PATIENCE_SECONDS", 4)
        receiver.read(20 * BLOCK)
        level[0] = 0.5
        loop = np.flatnonzero(receiver.read(least + 6 * BLOCK))[0]
    receiver.read(2 * BLOCK)  # Ends the write that is waiting with the long patience.
    # The receiver fetches one buffer ahead, and a slow transmitter computes one ahead.
    assert least <= loop <= least + 4 * BLOCK + 256
    assert not any(slips)
    assert radio_state(lab.node).extra_latency_seconds == (least - 4 * BLOCK) / 1e6


def test_a_gain_acts_on_the_samples_still_in_the_kernels_queue(bench):
    lab = bench({"channel.feedback_delay": 0.04})
    receiver, transmitter = lab.receiver(), lab.transmitter()
    lab.stream(transmitter, lambda: 0.5 * TONE)
    receiver.read(10 * BLOCK)
    transmitter.set_gain(-40)
    late = np.flatnonzero(np.abs(receiver.read(10 * BLOCK)) < 0.25)[0]
    # The buffer that the receiver fetches ahead may have been on the air already.
    assert -256 <= late - (40_000 - 4 * BLOCK) <= BLOCK + 256


def test_writes_return_while_the_air_stands_still_and_none_is_lost(bench):
    lab = bench()
    transmitter = lab.transmitter()
    levels = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    for level in levels:
        transmitter.write(level * TONE)
    assert radio_state(lab.node).air_seconds == 0
    blocks = lab.receiver().read(6 * BLOCK).reshape(6, BLOCK)
    assert [abs(tone_in(block)) for block in blocks] == pytest.approx(
        [0] * 4 + [0.1, 0.2], abs=1e-3
    )
    transmitter.close()
    assert radio_state(lab.node).silent


def test_a_stalled_transmitter_underflows_and_is_waited_for_when_it_returns(bench, monkeypatch):
    lab = bench()
    receiver, transmitter = lab.receiver(), lab.transmitter()
    transmitter.write(0.5 * TONE)
    with monkeypatch.context() as patch:
        patch.setattr("hosts.virtual.timing.STALL_SECONDS", 0.05)
        blocks = receiver.read(20 * BLOCK).reshape(20, BLOCK)
    assert [bool(block.any()) for block in blocks] == [False] * 4 + [True] + [False] * 15
    slips = lab.stream(transmitter, lambda: 0.5 * TONE)
    wait_until(lambda: len(slips) > 4)
    underflows = radio_state(lab.node).underflows
    assert abs(tone_in(receiver.read(30 * BLOCK))) == pytest.approx(0.5, abs=1e-3)
    assert sum(slips) == 1
    assert radio_state(lab.node).underflows == underflows > 0


def test_a_transmitter_that_dies_is_not_waited_for_and_keeps_its_gain(bench, monkeypatch):
    monkeypatch.setattr("hosts.virtual.timing.STALL_SECONDS", 60)
    lab = bench()
    port = int(lab.node.rpartition(":")[2])
    with socket.create_connection(("127.0.0.1", port)) as client, client.makefile("rb") as replies:
        client.sendall(b"OPEN iio:device2 4 00000003\r\nWRITEBUF iio:device2 16\r\n" + bytes(16))
        assert [int(replies.readline()) for _ in range(3)] == [0, 0, 16]
    assert len(lab.receiver().read(BLOCK)) == BLOCK
    state = radio_state(lab.node)
    assert (state.transmit_buffer_open, state.gain_db, state.silent) == (False, -10, False)


def test_paced_a_late_transmitter_underflows_into_zeros(bench):
    lab = bench(paced=True)
    transmitter = lab.transmitter()
    transmitter.write(0.5 * TONE)
    before = radio_state(lab.node).underflows
    wait_until(lambda: radio_state(lab.node).underflows > before + 8)
    assert not lab.receiver().read(2 * BLOCK).any()
    for _ in range(27):  # enough for the status to be read
        transmitter.write(0.5 * TONE)
    assert transmitter.slipped()


def test_paced_a_late_receiver_gets_old_blocks_and_then_a_gap(bench):
    lab = bench(paced=True)
    receiver, transmitter = lab.receiver(), lab.transmitter()
    receiver.read(BLOCK)
    wait_until(lambda: radio_state(lab.plutos.receiver).overflows > 0)
    lab.stream(transmitter, lambda: 0.5 * TONE)
    began = radio_state(lab.node).air_seconds
    wait_until(lambda: radio_state(lab.node).air_seconds > began + 0.03)
    assert not receiver.read((RECEIVE_BUFFERS - 1) * BLOCK).any()
    assert receiver.read(20 * BLOCK).any()
    assert receiver.slipped()


def test_paced_air_does_not_outrun_the_wall_clock(bench):
    receiver = bench(paced=True).receiver()
    began = time.monotonic()
    receiver.read(50 * BLOCK)
    assert time.monotonic() - began > 49 * BLOCK / 1e6
