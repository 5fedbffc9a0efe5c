import numpy as np
import pytest

from oac_blocks.channel.air import STEP
from oac_blocks.channel.clocks import Crystals
from oac_blocks.frame import modem
from oac_blocks.kernel_maths import turn
from tests.airs import CLEAN, PLAIN, Driven, steady


def heard(signal, steps=40, **settings):
    driven = Driven(signal, start_spread=0.001, **settings)
    return driven.hear(steps), driven.air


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


def test_pluto_crystals_are_as_stable_as_the_measured_pair():
    """The measured figures hold to a factor of two; the fit is within a fifth of each."""
    crystals = Crystals.of_plutos(2000, 25, np.random.default_rng(1))

    def pairs(seconds, steps):
        gained = crystals.advance(seconds, steps)
        return np.cumsum(gained[::2] - gained[1::2], axis=1)

    def allan(lags, seconds, tau):
        return np.sqrt(np.mean(np.diff(lags[:, :: round(tau / seconds)], 2) ** 2) / 2) / tau

    lags = pairs(0.00025, 400)
    assert allan(lags, 0.00025, 0.01) == pytest.approx(5.6e-11, rel=0.1)
    assert allan(lags, 0.00025, 0.02) == pytest.approx(5.9e-11, rel=0.15)
    assert 5.1e-10 < allan(pairs(0.1, 200), 0.1, 5) < 7.5e-10
    slope, intercept = np.polyfit(np.arange(-44, 1), lags[:, :45].T, 1)
    for ahead, measured_deg in ((40, 0.24), (80, 0.57), (120, 0.84)):
        error = lags[:, 44 + ahead] - intercept - slope * ahead
        assert error.std() * 915e6 * 360 == pytest.approx(measured_deg, rel=0.22)
    before = crystals.errors.copy()
    crystals.advance(1e5, 1)  # so long that the drift outgrows the random walk
    drifts = (crystals.errors - before) / 1e5
    assert np.abs(drifts[::2] - drifts[1::2]).max() == pytest.approx(1.3e-10, rel=0.06)


def test_the_compiled_phasor_is_the_exponential():
    cycles = np.linspace(-3, 3, 2001, dtype=np.float32)
    exact = np.exp(2j * np.pi * cycles.astype(float))
    assert np.abs([turn(x) for x in cycles] - exact).max() < 1e-6


@pytest.mark.parametrize("ppm", [0, 25, 50])
def test_nodes_add_each_with_its_own_carrier_and_sample_clock(ppm):
    tones = np.array([0.33, -0.44, 0.02, 0.2, -0.1])
    signals = [lambda count, f=f: 0.1 * np.exp(2j * np.pi * f * count) for f in tones]
    driven = Driven(*signals, clocks="free", stability=0, crystal_ppm=ppm, seed=3, **PLAIN)
    samples, errors_hz = driven.hear(20)[STEP:], driven.air.frequency_errors_hz
    frequencies = errors_hz / 1e6 + tones * (1 + errors_hz / 915e6)
    basis = np.exp(2j * np.pi * np.outer(np.arange(len(samples)), frequencies))
    gains = np.linalg.lstsq(basis, samples, rcond=None)[0]
    np.testing.assert_allclose(np.abs(gains), 0.1, rtol=2e-3)
    assert np.std(samples - basis @ gains) < 2e-3 * np.std(samples)


def leak_db(gain_db, signal, filter_db=0.0):
    """The leak, and the tone of a full drive, in dB."""
    driven = Driven(signal, **{**PLAIN, "dc_db": -30})
    receivers_dc = Driven(signal, **{**PLAIN, "dc_db": -30})
    receivers_dc.air.stop(0)
    driven.air.set_transmit_gain(0, gain_db, filter_db)
    samples = (driven.hear(6) - receivers_dc.hear(6))[-10_000:]
    sizes = samples.mean(), np.mean(samples * tone(np.arange(10_000)).conj()) / modem.DRIVE
    return 20 * np.log10(np.abs(sizes) / modem.DRIVE)


def test_the_leak_is_fixed_against_full_scale_and_grows_with_attenuation():
    assert leak_db(-20, tone) == pytest.approx([-30, 0], abs=0.01)
    assert leak_db(-20, lambda count: tone(count) / 10) == pytest.approx([-30, -20], abs=0.01)
    assert leak_db(-60, tone) == pytest.approx([-40 - 30 + 18, -40], abs=0.01)
    assert leak_db(-20, tone, filter_db=6) == pytest.approx([-30, 6], abs=0.01)


@pytest.mark.parametrize("seed", [1, 2, 6])
def test_a_retuned_node_keeps_its_path_and_its_leak_moves_to_dc(seed):
    """The noise does not change, so `snr_db` holds after a retune if the path does."""
    bins, size = np.array([40, 333, 690]), 8 * STEP

    def spectrum(retuned):
        def comb(count):
            return 0.1 * np.exp(2j * np.pi * np.outer(count, sent)).sum(axis=1)

        keys = {**CLEAN, "dc_db": -20, "echo_db": -7, "echo_delay": 8e-6, "start_spread": 0}
        driven = Driven(comb, clocks="free", stability=0, seed=seed, **keys)
        silent = Driven(comb, clocks="free", stability=0, seed=seed, **keys)
        silent.air.stop(0)
        (error_hz,) = driven.air.frequency_errors_hz
        if retuned:
            driven.air.retune(0, 915e6 - error_hz)
        offset = driven.air.frequency_errors_hz[0] / 1e6
        sent = (bins / STEP - offset) / (1 + error_hz / 915e6)
        samples = (driven.hear(9) - silent.hear(1)[0])[STEP:] * np.hanning(size)
        probes = np.exp(-2j * np.pi * np.outer([*bins / STEP, 0, error_hz / 1e6], np.arange(size)))
        return np.abs(probes @ samples) / (size / 2)

    before, after = spectrum(False), spectrum(True)
    assert np.ptp(before[:3]) > 0.1 * before[0]
    np.testing.assert_allclose(after[:3], before[:3], rtol=2e-3)
    assert before[3] < 1e-4 < 1e-3 < before[4] and after[4] < 1e-4 < 1e-3 < after[3]


@pytest.mark.parametrize("clocks", ["ideal", "shared"])
@pytest.mark.parametrize("radio", ["transmitter", "receiver"])
def test_each_gain_step_turns_the_phase_and_going_back_undoes_it(radio, clocks):
    driven, phases = Driven(steady, clocks=clocks, **PLAIN), []
    for step in [*range(12), 0]:
        if radio == "transmitter":
            driven.air.set_transmit_gain(0, -20 - step / 4)
        else:
            driven.air.set_receive_gain(45 - step)
        phases.append(np.angle(driven.hear(4)[-1]))
    turns = np.abs(np.degrees(np.diff(np.unwrap(phases[:-1]))))
    assert phases[-1] == pytest.approx(phases[0], abs=1e-4)
    assert turns.max() < 0.01 if clocks == "ideal" else 0.99 < turns.min() < turns.max() < 2.01
