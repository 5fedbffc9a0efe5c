import numpy as np
import pytest

from oac_blocks.blocks.slicer_noise import SlicerNoise
from oac_blocks.noise import Noise
from tests.graphs import run_chain


@pytest.mark.parametrize("most", [37, 10**7])
@pytest.mark.parametrize("kind", ["gaussian", "cauchy"])
def test_it_adds_the_noise_of_the_latest_snr_however_the_stream_is_cut(kind, most):
    symbols, block = np.full(3001, 1 + 2j, np.complex64), SlicerNoise(kind, 30, seed=4)
    block.set_snr_db(12)
    expected = symbols + Noise(kind, 12).sample(np.random.default_rng(4), symbols.shape)
    np.testing.assert_array_equal(run_chain([symbols], block, most=most).data(), expected)
