import numpy as np
import pytest
from gnuradio import blocks

from oac_blocks.blocks.capture_source import CaptureSource
from oac_blocks.errors import InputError
from tests.graphs import run_chain

TONE = np.exp(2j * np.pi * np.arange(70_001) / 50).astype(np.complex64)


@pytest.fixture
def path(tmp_path):
    TONE.tofile(tmp_path / "tone.cf32")
    return tmp_path / "tone.cf32"


@pytest.mark.parametrize("most", [997, 10**7])
def test_it_gives_the_whole_file(path, most):
    np.testing.assert_array_equal(run_chain([], CaptureSource(path), most=most).data(), TONE)


def test_it_repeats(path):
    sink = run_chain([], CaptureSource(path, repeat=True), blocks.head(8, 150_000))
    np.testing.assert_array_equal(sink.data(), np.resize(TONE, 150_000))


def test_it_resamples(path):
    samples = run_chain([], CaptureSource(path, sample_rate=2e6, output_sample_rate=1e6)).data()
    np.testing.assert_allclose(samples[50:-50], TONE[::2][50:-50], atol=2e-3)


def test_a_missing_name_or_rate_is_refused(path):
    with pytest.raises(InputError, match="capture is empty"):
        CaptureSource("")
    with pytest.raises(InputError, match="does not state its sample rate"):
        CaptureSource(path, output_sample_rate=1e6)
