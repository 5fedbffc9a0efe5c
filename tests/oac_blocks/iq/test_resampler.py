import itertools

import numpy as np
import pytest

from oac_blocks.errors import InputError
from oac_blocks.iq import resample

#: The filter's half-length, in samples of the lower rate. The input's abrupt ends ring that far.
REACH = 100


def tones(frequencies, rate, count):
    return np.exp(2j * np.pi * np.outer(np.arange(count) / rate, frequencies)).sum(axis=1)


def resampled(chunks, from_rate, to_rate=1e6):
    return np.concatenate(list(resample(chunks, from_rate, to_rate)))


@pytest.mark.parametrize("rate", [2.048e6, 2.4e6, 20e6, 1e6, 1_000_013.7, 0.6e6])
@pytest.mark.parametrize("share", [-0.45, 0.015, 0.345, 0.45])
def test_a_tone_comes_out_exact_and_undelayed(rate, share):
    frequency = [share * min(rate, 1e6)]
    output = resampled([tones(frequency, rate, 30_000)], rate)
    assert len(output) == np.ceil(30_000 * 1e6 / rate)
    reach = round(REACH * max(1e6 / rate, 1))
    error = (output - tones(frequency, 1e6, len(output)))[reach:-reach]
    assert np.abs(error).max() < 10 ** (-60 / 20)


def test_what_would_alias_into_the_band_is_stopped():
    output = resampled([tones([0.58e6, -0.9e6], 2.4e6, 9000)], 2.4e6)
    assert np.abs(output[REACH:-REACH]).max() < 10 ** (-60 / 20)


@pytest.mark.parametrize("rate", [2.048e6, 0.7e6])
def test_the_cuts_do_not_matter(rate):
    rng = np.random.default_rng(1)
    samples = rng.normal(size=20_000) + 1j * rng.normal(size=20_000)
    cuts = sorted([0, 1, 1, 2, *rng.integers(0, 20_000, 50)])
    np.testing.assert_array_equal(
        resampled(np.split(samples, cuts), rate), resampled([samples], rate)
    )


def test_it_streams():
    endless = resample(itertools.repeat(np.ones(1000, np.complex64)), 2.4e6, 1e6)
    assert next(itertools.islice(endless, 3, None)) == pytest.approx(1, abs=1e-5)


def test_an_absurd_ratio_is_refused():
    with pytest.raises(InputError, match="Check the rates"):
        resample([], 2.048, 1e6)
