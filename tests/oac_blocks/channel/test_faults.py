import numpy as np
import pytest

from oac_blocks.channel.data_start import DataStart
from oac_blocks.channel.settings import Fault
from oac_blocks.errors import InputError
from oac_blocks.frame import modem, pilots
from oac_blocks.frame.modem import BLOCK_SAMPLES, BLOCK_SYMBOLS, DRIVE
from oac_blocks.frame.plan import NO_DATA, FramePlan
from oac_blocks.frame.precoder import frame_bins
from tests.airs import CLEAN, PLAIN, Driven, steady


def ramp(count):
    return 0.1 + count / 1e6


def tone(count):
    return 0.1 * np.exp(2j * np.pi * 0.01 * count)


@pytest.mark.parametrize("duration", [0.0001, 0.005])
@pytest.mark.parametrize("kind", ["underflow", "overflow", "mute"])
def test_a_fault_moves_or_silences_the_stream_at_its_very_sample(kind, duration):
    start, count = 30_123, round(duration * 1e6)
    plain = Driven(ramp, clocks="ideal", **PLAIN).hear(30)
    driven = Driven(ramp, clocks="ideal", faults=(Fault(kind, 0.030123, 0, duration),), **PLAIN)
    gap = np.zeros(0 if kind == "overflow" else count)
    expected = np.r_[plain[:start], gap, plain[start + (0 if kind == "underflow" else count) :]]
    faulty, air = driven.hear(25), driven.air
    np.testing.assert_allclose(faulty, expected[: len(faulty)], atol=1e-7)
    assert (air.underflows, air.overflows) == ([kind == "underflow"], kind == "overflow")
    assert air.fault_warning is None


def test_mutes_are_exact_on_free_clocks_and_touch_no_other_sample_or_node():
    rng, keys = np.random.default_rng(1), {"clocks": "free", **CLEAN, "start_spread": 0.001}
    starts, counts = rng.integers(2000, 190_000, 100), rng.integers(100, 3000, 100)
    muted = np.zeros(100 * 2048, bool)
    for start, count in zip(starts, counts, strict=True):
        muted[start : start + count] = True
    faults = tuple(Fault("mute", a / 1e6, 1, n / 1e6) for a, n in zip(starts, counts, strict=True))
    both, alone = (Driven(tone, other, **keys).hear(100) for other in (steady, np.zeros_like))
    heard = Driven(tone, steady, faults=faults, origin=0, **keys).hear(100)
    np.testing.assert_allclose(heard, np.where(muted, alone, both), atol=1e-6)


def test_an_overflow_on_free_clocks_leaves_out_just_the_dropped_samples():
    keys = {"clocks": "free", "stability": 0, **CLEAN, "start_spread": 0.001}
    faults = (Fault("overflow", 0.0101, duration=0.0003), Fault("overflow", 0.0102, duration=0.05))
    driven = Driven(tone, faults=faults, origin=0, chunk=50, **keys)
    expected = np.delete(Driven(tone, **keys).hear(40), slice(10_100, 60_400))
    np.testing.assert_allclose(driven.hear(10), expected[: 10 * 2048], atol=2e-5)
    assert (driven.air.underflows, driven.air.overflows) == ([0], 2)


def test_a_phase_jump_is_exact_and_stays():
    jumped = Driven(steady, faults=(Fault("phase-jump", 0.003),), origin=77, **PLAIN).hear(5)
    turns = jumped / Driven(steady, **PLAIN).hear(5)
    np.testing.assert_allclose(turns[:3077], 1, atol=1e-4)
    np.testing.assert_allclose(turns[3077:], turns[-1], atol=1e-4)
    assert abs(np.angle(turns[-1], deg=True)) >= 60


def test_a_shadow_sinks_stays_and_lifts_smoothly():
    shadow = Fault("shadow", 0.1, 0, 0.2, depth_db=8)
    heard = Driven(steady, clocks="ideal", faults=(shadow,), origin=0, **PLAIN).hear(700)
    gain_db = 20 * np.log10(np.abs(heard[::1000]) / 0.1)  # each millisecond
    np.testing.assert_allclose(gain_db[[100, 350, 1050]], [0, -4, -4], atol=1e-3)
    np.testing.assert_allclose(gain_db[600:801], -8, atol=1e-3)
    np.testing.assert_allclose(gain_db[1300:], 0, atol=1e-3)
    assert np.abs(np.diff(gain_db, 2)).max() < 2e-4  # a corner would give 0.016


def test_a_thousand_faults_all_strike():
    rng = np.random.default_rng(1)
    kinds = rng.choice(["underflow", "overflow", "phase-jump", "mute", "shadow"], 1000)
    faults = tuple(
        Fault(kind, rng.random(), rng.integers(3), 10 ** rng.uniform(-4, -2.5)) for kind in kinds
    )
    driven = Driven(tone, steady, tone, clocks="free", faults=faults, origin=0)
    assert np.isfinite(driven.hear(100)).all()
    assert "more of channel.faults never struck" in driven.air.fault_warning
    driven.hear(400)
    assert driven.air.fault_warning is None
    assert sum(driven.air.underflows) == np.sum(kinds == "underflow")
    assert driven.air.overflows == np.sum(kinds == "overflow")


def test_faults_that_did_not_strike_are_named_with_the_reason():
    faults = (Fault("mute", 0.001), Fault("underflow", 0.002, 1), Fault("shadow", 7))
    silent = Driven(np.zeros_like, np.zeros_like, faults=faults)
    silent.hear(9)
    assert "never struck: no data" in silent.air.fault_warning
    driven = Driven(steady, steady, faults=faults, origin=0)
    driven.air.stop(1)
    driven.hear(9)
    assert driven.air.fault_warning == (
        "The shadow at 7 s never struck: the air stopped 0.0184 s after the first data. Send more "
        "values, or lower `at`. The underflow at 0.002 s never struck: the node was not streaming."
    )


def test_a_fault_on_a_node_that_does_not_exist_is_refused():
    with pytest.raises(InputError, match="node 4"):
        Driven(tone, faults=(Fault("mute", node=4),))


def test_a_depth_on_another_fault_than_a_shadow_is_refused():
    with pytest.raises(InputError, match="belong to a shadow"):
        Fault("mute", depth_db=3)


@pytest.mark.parametrize("tone_share", [0, 0.05])
@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize("blocks", [1, 2, 30, 35])
@pytest.mark.parametrize("nodes", [1, 2, 3, 22])
def test_the_first_data_are_found_after_beacons_and_training(nodes, blocks, constant, tone_share):
    plan, rng, found = FramePlan(nodes), np.random.default_rng(1), []
    symbols = modem.phasor(rng.uniform(0, 7 * (not constant), blocks * BLOCK_SYMBOLS))
    for node in {0, nodes - 1}:
        batches = [NO_DATA] * 3 + [0, NO_DATA]
        frames = modem.modulate(np.vstack([frame_bins(plan, node, n, symbols) for n in batches]))
        frames += np.sqrt(tone_share) * modem.oscillator(-3 / 256, 0, len(frames))
        beacon = np.pad(pilots.beacon(node, 1), 1001)
        stream = DRIVE * np.r_[beacon, beacon, frames]
        stream *= modem.oscillator(0.03, 0, len(stream))  # a node cancels its carrier offset
        watcher = DataStart(is_last=node == nodes - 1)
        starts = (watcher.watch(stream[at : at + 999], at + 999) for at in range(0, 10**6, 999))
        found.append(next((start for start in starts if start is not None), None))
    first = 2 * len(beacon) + 3 * plan.samples + plan.data.start * BLOCK_SAMPLES
    found = [start for start in found if start is not None]
    assert found and all(abs(start - first) <= 34 for start in found)
