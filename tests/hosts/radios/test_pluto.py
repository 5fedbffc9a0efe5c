"""Streaming through real pyadi-iio: scaling, gains and slips."""

import itertools

import numpy as np
import pytest

from hosts.radios.pluto import dac_words
from hosts.virtual.monitor import radio_state
from hosts.virtual.transceiver import Transceiver
from tests.hosts.virtual.bench import BLOCK, TONE, tone_in

SETTLE = 8 * BLOCK


def test_dac_words_round_to_12_bits_and_saturate():
    samples = np.array([1 + 1j, -1 - 7j, 0.5 - 0.25j, 0.6 / 2048 - 0.4j / 2048, np.nan, np.inf])
    expected = [32752 + 32752j, -32768 - 32768j, 16384 - 8192j, 16, 0, 32752]
    assert dac_words(samples).tolist() == expected


def test_dac_words_leave_the_callers_samples_alone():
    samples = 3 * TONE
    dac_words(samples)
    assert np.array_equal(samples, 3 * TONE)


def test_samples_arrive_in_order_and_to_scale_whatever_the_read_size(bench):
    lab = bench()
    rng = np.random.default_rng(1)
    sent = rng.uniform(-0.6, 0.6, (40, 2 * BLOCK)).astype(np.float32).view(np.complex64)
    receiver, blocks = lab.receiver(), itertools.cycle(sent)
    lab.stream(lab.transmitter(), lambda: next(blocks))
    counts = [1, 0, 4095, 4097, 10_000, 7, 30_000]
    parts = [receiver.read(count) for count in counts]
    assert [(len(part), part.dtype) for part in parts] == [(n, np.complex64) for n in counts]
    heard = np.concatenate(parts)[4 * BLOCK :]
    sent = sent.ravel()[: len(heard)]
    turn = np.exp(1j * np.angle(np.vdot(sent, heard)))
    # Two roundings, each of at most half a step on I and on Q.
    assert np.abs(heard - turn * sent).max() < 1.5 / 2048


def test_an_overdriven_signal_clips_and_does_not_wrap(bench):
    lab = bench()
    receiver = lab.receiver()
    receiver.set_gain(39)
    lab.stream(lab.transmitter(), lambda: 1.5 * TONE)
    clipped = np.clip((1.5 * TONE).view(np.float32), -1, 1).view(np.complex64)
    expected = abs(tone_in(clipped)) * 10 ** (-6 / 20)
    assert abs(tone_in(receiver.read(SETTLE))) == pytest.approx(expected, rel=2e-3)


def test_both_gains_act_in_decibels(bench):
    lab = bench()
    receiver, transmitter = lab.receiver(), lab.transmitter()
    transmitter.set_gain(-30.25)
    lab.stream(transmitter, lambda: 0.5 * TONE)
    for gain_db in (45, 52):
        receiver.set_gain(gain_db)
        level_db = 20 * np.log10(abs(tone_in(receiver.read(SETTLE))) / 0.5)
        assert level_db == pytest.approx(-10.25 + gain_db - 45, abs=0.02)


@pytest.mark.parametrize(
    ("asked", "held"), [(-30.1, -30.0), (0, -20.25), (-20.1, -20.25), (-200, -89.75)]
)
def test_transmit_gain_is_a_step_within_the_experiments_limit(bench, asked, held):
    lab = bench({"radio.max_gain_db": -20.1})
    lab.transmitter().set_gain(asked)
    state = radio_state(lab.node)
    assert (state.gain_db, state.peak_gain_db) == (held, -20.25)


@pytest.mark.parametrize(("frequency", "gains"), [(915e6, (-1, 73)), (2.4e9, (-3, 71))])
def test_the_receivers_gain_range_follows_the_band(bench, frequency, gains):
    receiver = bench({"radio.frequency": frequency}).receiver()
    assert receiver.gain_range_db == gains
    receiver.set_gain(500)
    receiver.set_gain(-500)


def test_a_radio_says_what_it_is(bench):
    lab = bench()
    receiver, transmitter = lab.receiver(), lab.transmitter()
    assert receiver.emulated and not receiver.can_pause
    assert receiver.serial in receiver.description and "v0.32" in receiver.description
    assert transmitter.serial not in ("", receiver.serial)
    assert transmitter.wanted() == lab.settings.buffer_samples


def test_a_radio_without_our_mark_is_not_called_emulated(bench, monkeypatch):
    monkeypatch.setattr("hosts.virtual.description.VIRTUAL_MARK", "other")
    assert not bench().receiver().emulated


@pytest.mark.parametrize(
    ("kinds", "underflows", "overflows"),
    [((), 0, 0), (("underflow",), 1, 0), (("overflow",), 0, 1)],
)
def test_each_slip_is_reported_once_and_the_start_is_none(bench, kinds, underflows, overflows):
    lab = bench({"channel.faults": [{"kind": kind, "at": 0.05} for kind in kinds]})
    receiver = lab.receiver()
    transmitter_slips = lab.stream(lab.transmitter(), lambda: 0.5 * TONE)
    receiver_slips = []
    for _ in range(40):
        receiver.read(BLOCK)
        receiver_slips.append(receiver.slipped())
    assert (sum(transmitter_slips), sum(receiver_slips)) == (underflows, overflows)


def test_the_status_is_read_by_samples_streamed_and_not_by_calls(bench, monkeypatch):
    receiver = bench().receiver()
    receiver.read(BLOCK)
    reads, read = [], Transceiver.read
    monkeypatch.setattr(Transceiver, "read", lambda *args: reads.append(args) or read(*args))
    for _ in range(50):
        receiver.read(BLOCK)
        assert not any(receiver.slipped() for _ in range(100))
    assert len(reads) == 2


def test_a_write_of_the_wrong_length_is_refused(bench):
    with pytest.raises(ValueError, match="4096"):
        bench().transmitter().write(TONE[:100])
