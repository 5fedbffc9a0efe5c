import numpy as np
import pytest

from oac_blocks.errors import InputError
from oac_blocks.frame import modem, pilots
from oac_blocks.frame.plan import MAX_NODES, FramePlan
from oac_blocks.frame.schedule import BurstSchedule


def random_symbols(blocks):
    return np.exp(0.5j * np.pi * np.random.default_rng(1).integers(4, size=(blocks, 84)))


def test_symbols_come_back_and_keep_their_power():
    symbols = random_symbols(200)
    samples = modem.modulate(modem.spread(symbols))
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(1, rel=0.01)
    np.testing.assert_allclose(modem.despread(modem.demodulate(samples)), symbols, atol=1e-5)


def test_dc_and_the_image_fall_outside_the_band():
    samples = modem.modulate(modem.spread(random_symbols(10)))
    assert np.abs(modem.demodulate(samples.conj() + 0.5)).max() < 1e-4


def test_an_impulse_stays_in_a_few_symbols():
    samples = np.zeros(modem.BLOCK_SAMPLES, np.complex64)
    samples[140] = 1
    power = np.sort(np.abs(modem.despread(modem.demodulate(samples))[0]) ** 2)
    assert power[-4:].sum() > 0.9 * power.sum()


def test_the_oscillator_is_a_complex_exponential():
    expected = np.exp(2j * np.pi * (1234.3 + 0.0371 * np.arange(50_001)))
    np.testing.assert_allclose(modem.oscillator(0.0371, 1234.3, 50_001), expected, atol=1e-5)


def test_pilots_take_at_most_a_third_of_any_frame():
    for nodes in range(1, MAX_NODES + 1):
        plan = FramePlan(nodes)
        assert 3 * (nodes + plan.closing_blocks) <= plan.blocks
    assert FramePlan(3).values / FramePlan(3).samples > 0.25
    with pytest.raises(InputError, match="1 to 128"):
        FramePlan(MAX_NODES + 1)


def test_closing_codes_are_orthogonal_and_name_their_batch():
    codes = pilots.closing_codes(77)
    np.testing.assert_allclose(codes @ codes.conj().T / 84, np.eye(len(codes)), atol=1e-5)
    likeness = pilots.closing_likeness(FramePlan(3), codes[:3].sum(0)[None], np.arange(5000))
    assert likeness[77] == pytest.approx(1, abs=1e-4)
    assert np.delete(likeness, 77).max() < 0.25


def test_a_stream_places_bursts_exactly_and_refuses_late_ones():
    stream = BurstSchedule()
    assert stream.place(3, np.array([1, 2, 3, 4]))
    assert stream.take(5).tolist() == [0, 0, 0, 1, 2]
    assert not stream.place(4, np.array([9, 9, 9, 9, 9]))
    assert stream.take(4).tolist() == [3, 4, 0, 0]
