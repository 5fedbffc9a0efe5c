import numpy as np
import pytest

from oac_blocks.channel.air import STEP, Air
from oac_blocks.channel.clocks import Crystals
from oac_blocks.channel.settings import ChannelSettings, Fault
from oac_blocks.errors import InputError
from oac_blocks.frame import modem

CLEAN = {"snr_db": 150, "dc_db": -300, "image_db": -300, "converter_bits": 24, "wander_deg": 0}


def heard(signal, steps=40, chunk=3000, seed=1, **settings):
    """One node sends `signal`, a function of its own sample count."""
    air = Air(ChannelSettings(start_spread=0.001, **settings), 1, 915e6, 1e6, seed, -20)
    air.start(0)
    air.set_transmit_gain(0, -20)
    sent, parts = 0, []
    for _ in range(steps):
        while air.needed(0):
            air.push(0, signal(np.arange(sent, sent + chunk)).astype(np.complex64))
            sent += chunk
        parts.append(air.step())
    return np.concatenate(parts), air


def tone(count):
    return modem.DRIVE * np.exp(2j * np.pi * 0.3 * count)


def test_one_crystal_shifts_the_carrier_and_stretches_the_samples():
    samples, air = heard(tone, clocks="free", stability=0, **CLEAN)
    (error_hz,) = air.frequency_errors_hz
    assert 1000 < abs(error_hz) < 50e-6 * 915e6
    frequency = error_hz / 1e6 + 0.3 * (1 + error_hz / 915e6)
    steady = (samples * np.exp(-2j * np.pi * frequency * np.arange(len(samples))))[2 * STEP :]
    assert np.std(steady) < 2e-3 * abs(steady.mean())


def test_the_output_does_not_depend_on_how_samples_are_pushed():
    first, second = (heard(tone, chunk=chunk, clocks="free")[0] for chunk in (777, 50_000))
    assert np.array_equal(first, second)
    assert not np.array_equal(first, heard(tone, seed=2, clocks="free")[0])


@pytest.mark.parametrize("noise", ["gaussian", "cauchy"])
def test_the_snr_holds_at_the_slicer(noise):
    level = np.abs(heard(tone, clocks="ideal", snr_db=150)[0][-1])
    samples, _ = heard(np.zeros_like, 100, clocks="ideal", snr_db=12, noise=noise)
    symbols = modem.despread(modem.demodulate(samples)) / level
    size = np.median(np.abs(symbols.real)) if noise == "cauchy" else np.var(symbols)
    assert size == pytest.approx(10**-1.2, rel=0.025)  # four standard errors


def test_the_converters_round_and_clip():
    samples, _ = heard(lambda count: 100 * tone(count), echo_db=-300, gain_spread_db=0, snr_db=-10)
    rails = samples.view(np.float32) * 2048
    assert np.array_equal(rails, np.rint(rails))
    assert (rails.min(), rails.max()) == (-2048, 2047)


def test_crystals_have_the_stated_allan_deviation():
    gained = Crystals(400, 25, 1e-9, np.random.default_rng(1)).advance(0.002, 2000)
    for tau, expected in ((0.1, 1e-9), (0.01, 1e-9 * np.sqrt(5.05)), (1, 1e-9 * np.sqrt(5.05))):
        means = gained.reshape(400, -1, round(tau / 0.002)).sum(axis=2) / tau
        assert np.sqrt(np.mean(np.diff(means) ** 2) / 2) == pytest.approx(expected, rel=0.08)


def ramp(count):
    return 0.1 + count / 1e6


@pytest.mark.parametrize(("kind", "shift"), [("underflow", -5000), ("overflow", 5000), ("mute", 0)])
def test_faults_move_or_silence_the_stream(kind, shift):
    plain, _ = heard(ramp, clocks="ideal", snr_db=150)
    faulty, air = heard(ramp, clocks="ideal", snr_db=150, faults=(Fault(kind, 0.03, 0, 0.005),))
    gain = np.abs(plain[-1] - plain[-10_001]) / 10_000
    assert (abs(faulty[-1]) - abs(plain[-1])) / gain == pytest.approx(shift, abs=2)
    assert np.array_equal(faulty[:30_000], plain[:30_000])
    assert (np.abs(faulty[30_000:]).min() < 1e-4) == (kind != "overflow")
    assert (air.underflows, air.overflows) == ([kind == "underflow"], kind == "overflow")


def test_a_fault_on_a_node_that_does_not_exist_is_refused():
    with pytest.raises(InputError, match="node 4"):
        heard(tone, faults=(Fault("mute", node=4),))
