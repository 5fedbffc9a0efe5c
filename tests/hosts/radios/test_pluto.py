"""Streaming through real pyadi-iio: scaling, gains and slips."""

import itertools
import threading

import adi
import iio
import numpy as np
import pytest

from hosts.radios.overflows import OverflowDetector
from hosts.radios.pluto import dac_words
from hosts.radios.pluto_fir import boosted
from hosts.virtual.monitor import radio_state
from hosts.virtual.transceiver import Transceiver
from tests.hosts.virtual.bench import BLOCK, TONE, tone_in

SETTLE = 8 * BLOCK


def test_dac_words_round_to_12_bits_and_saturate():
    samples = np.array([1 + 1j, -1 - 7j, 0.5 - 0.25j, 0.6 / 2048 - 0.4j / 2048, np.nan, np.inf])
    expected = [[32752, 32752], [-32768, -32768], [16384, -8192], [16, 0], [0, 0], [32752, 0]]
    assert dac_words(samples).reshape(-1, 2).tolist() == expected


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
    ("asked", "held"), [(-30.1, -36.0), (0, -26.25), (-20.1, -26.25), (-200, -89.75)]
)
def test_transmit_gain_is_a_step_within_the_experiments_limit(bench, asked, held):
    lab = bench({"radio.max_gain_db": -20.1})
    lab.transmitter().set_gain(asked)
    state = radio_state(lab.node)
    assert (state.gain_db, state.peak_gain_db) == (held, -26.25)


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
    assert receiver.serial in receiver.description and "v0.34" in receiver.description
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


def test_five_overflows_are_all_reported_though_each_refill_clears_the_flag(bench):
    faults = [{"kind": "overflow", "at": 0.02 * count} for count in range(1, 6)]
    lab = bench({"channel.faults": faults, "radio.sample_rate": 4e6})
    receiver = lab.receiver()
    lab.stream(lab.transmitter(), lambda: 0.5 * TONE)
    slips = [(receiver.read(BLOCK), receiver.slipped())[1] for _ in range(120)]
    assert sum(slips) == radio_state(lab.plutos.receiver).overflows == 5


def test_old_firmware_keeps_an_underflow_to_itself(bench):
    lab = bench({"channel.faults": [{"kind": "underflow", "at": 0.05}]}, firmware="v0.33")
    receiver = lab.receiver()
    slips = lab.stream(lab.transmitter(), lambda: 0.5 * TONE)
    receiver.read(60 * BLOCK)
    assert radio_state(lab.node).underflows == 1 and not any(slips)


def test_the_underflow_flag_is_read_by_samples_streamed_and_not_by_calls(bench, monkeypatch):
    lab = bench(paced=True)
    transmitter = lab.transmitter()
    transmitter.write(TONE)
    reads, read = [], Transceiver.read
    monkeypatch.setattr(Transceiver, "read", lambda *args: reads.append(args) or read(*args))
    for _ in range(55):
        transmitter.write(TONE)
        for _ in range(100):
            transmitter.slipped()
    assert len(reads) == 2


@pytest.mark.parametrize("limit_db", [-20, -87])
def test_the_signal_is_as_strong_as_through_pyadi_iios_own_filter(bench, limit_db):
    lab = bench({"radio.max_gain_db": limit_db})
    receiver, stock = lab.receiver(), adi.Pluto(lab.node)
    stock.sample_rate, stock.tx_lo, stock.tx_hardwaregain_chan0 = 1_000_000, 915_000_000, limit_db
    stock.tx_cyclic_buffer = True
    stock.tx(TONE * 2**14)
    before = abs(tone_in(receiver.read(SETTLE)))
    stock.tx_destroy_buffer()
    lab.stream(lab.transmitter(), lambda: 0.5 * TONE)
    assert abs(tone_in(receiver.read(SETTLE))) == pytest.approx(before, rel=2e-3)
    assert radio_state(lab.node).gain_db == max(limit_db - 6, -89.75)


@pytest.mark.parametrize(
    ("header", "taps"),
    [("TX 3 GAIN 0 INT 2", [4096] * 16), ("TX 3 GAIN 0 INT 4", [20000] + [0] * 15), ("", [9] * 16)],
)
def test_a_filter_with_no_room_to_spare_is_left_alone(header, taps):
    assert boosted("\n".join([header, *(f"{tap},{tap}" for tap in taps)])) is None


def test_only_the_transmit_taps_are_boosted():
    assert boosted("TX 3 GAIN 0 INT 4\n1000,1000\n-10,-10\n") == (
        "TX 3 GAIN 0 INT 4\n1995,1000\n-20,-10\n"
    )


def test_a_retuned_transmitter_stays_within_its_range(bench):
    transmitter = bench({"radio.frequency": 325.01e6}).transmitter()
    assert transmitter.retune(12_345.4) == 12_345
    assert transmitter.retune(-30_000) == -10_000


@pytest.mark.parametrize(("seconds_behind", "fetched"), [(0, 1), (0.02, 2)])
def test_the_next_buffer_is_fetched_while_a_late_host_is_away(
    bench, monkeypatch, seconds_behind, fetched
):
    receiver, refills, refill = bench().receiver(), threading.Semaphore(0), iio.Buffer.refill
    monkeypatch.setattr(iio.Buffer, "refill", lambda buffer: refill(buffer) or refills.release())
    monkeypatch.setattr(OverflowDetector, "seconds_behind", seconds_behind)
    receiver.read(BLOCK)
    assert all(refills.acquire(timeout=30) for _ in range(fetched))
    receiver.close()
    assert not refills.acquire(blocking=False)


def test_on_a_slow_bus_a_write_returns_before_its_transfer_ends(bench, monkeypatch):
    transmitter = bench(paced=True, transfer_seconds=0.0026).transmitter()
    transmitter.write(TONE)
    has_returned, overlapped = threading.Event(), []
    transmitter._device.transfers.wait()
    monkeypatch.setattr(iio.Buffer, "push", lambda _: overlapped.append(has_returned.wait(30)))
    transmitter.write(TONE)
    has_returned.set()
    transmitter.close()
    assert overlapped == [True]


def test_a_write_of_the_wrong_length_is_refused(bench):
    with pytest.raises(ValueError, match="4096"):
        bench().transmitter().write(TONE[:100])
