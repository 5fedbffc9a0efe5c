import numpy as np
import pytest

from calibration.tone_search import find_band_tone, find_tone
from oac_blocks.frame import modem
from oac_blocks.noise import Noise


@pytest.mark.parametrize("kind", ["gaussian", "cauchy"])
@pytest.mark.parametrize("blocks", [8, 128])
def test_noise_alone_has_no_tone(kind, blocks):
    rng = np.random.default_rng(1)
    assert not any(find_tone(Noise(kind, 20).sample(rng, (blocks, 84))) for _ in range(100))


@pytest.mark.parametrize("hertz", [41_197, 200_000, 330_123])
def test_a_leak_in_the_band_is_named_with_its_frequency_and_power(hertz):
    samples = modem.oscillator(hertz / 1e6, 0, 64 * modem.BLOCK_SAMPLES) / np.float32(10)
    symbols = modem.despread(modem.demodulate(samples))
    symbols += Noise("gaussian", 30).sample(np.random.default_rng(1), symbols.shape)
    tone = find_band_tone(symbols.ravel(), 1e6)
    assert tone.frequency_hz == pytest.approx(hertz, abs=300)
    assert tone.power_db == pytest.approx(-20, abs=0.3)
    assert tone.share == pytest.approx(10 / 11, abs=0.02)


def test_a_band_of_noise_and_silence_are_no_tones():
    bins = Noise("gaussian", 0).sample(np.random.default_rng(1), (64, 1024))
    bins[:, 100:] *= 1e-3
    assert find_tone(np.fft.ifft(bins)) is None
    assert find_tone(np.zeros((64, 1024), np.complex64)) is None
