import numpy as np
import pytest

from oac_blocks.channel.interference import Interference
from oac_blocks.errors import InputError
from oac_blocks.frame import modem
from oac_blocks.noise import Noise, robust_variance


def test_it_loops_without_dc_at_unit_level_in_the_band(tmp_path):
    count = 100 * modem.BLOCK_SAMPLES
    noise = Noise(snr_db=50).sample(np.random.default_rng(1), (count,))
    out_of_band = modem.oscillator(-0.25, 0, count)
    (noise + out_of_band / 4 + 0.3j).astype(np.complex64).tofile(tmp_path / "noise.cf32")
    source = Interference(tmp_path / "noise.cf32")
    played = np.concatenate([source.take(size) for size in (0, 7, 2 * count - 7)])
    assert played.dtype == np.complex64
    np.testing.assert_array_equal(played[:count], played[count:])
    assert abs(played.mean()) < 1e-3
    assert robust_variance(modem.despread(modem.demodulate(played))) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "samples", "message"),
    [
        ("a.cf32", np.full(9999, 0.3, np.complex64), "silent"),
        ("a.cf32", np.full(9, 0.3, np.complex64), "at least"),
        ("a.bin", np.random.default_rng(0).integers(-999, 999, 20000, np.int16), "noise_format"),
    ],
)
def test_unusable_recordings(tmp_path, name, samples, message):
    samples.tofile(tmp_path / name)
    with pytest.raises(InputError, match=message):
        Interference(tmp_path / name)
