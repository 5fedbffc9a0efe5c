import tracemalloc

import numpy as np
import pytest

from oac.inspection import inspect_capture
from oac.inspection_plot import plot_inspection
from oac_blocks.iq import open_capture
from oac_blocks.noise import Noise
from tests.iq_formats import FREQUENCY, gqrx


def inspect(path, values, format=None):
    values.tofile(path)
    return inspect_capture(open_capture(path, format))


def test_the_command(oac):
    noise = Noise("gaussian", 30).sample(np.random.default_rng(1), (100_000,))
    path, _ = gqrx(oac.folder, noise + 0.1, 2e6)
    summary = oac.json("inspect", path, "--out", "plots")
    assert (summary["format"], summary["samples"]) == ("cf32", 100_000)
    assert (summary["sample_rate"], summary["frequency"]) == (2e6, FREQUENCY)
    assert summary["power_dbfs"] == pytest.approx(10 * np.log10(0.011), abs=0.04)
    assert summary["dc_dbfs"] == pytest.approx(-20, abs=0.04)
    assert summary["clipped_fraction"] == 0
    assert summary["noise"]["best"] == "gaussian"
    assert summary["noise"]["fits"]["gaussian"]["variance"] == pytest.approx(1e-3, rel=0.015)
    assert (oac.folder / "plots/spectrum.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in oac("inspect", path, "--out", "plots", status=2).stderr
    path.write_bytes(path.read_bytes()[:-3])
    done = oac("inspect", path)
    assert "gaussian fits best" in done.stdout
    assert "truncated" in done.stderr


def test_the_spectrogram_places_a_tone_in_time_and_frequency(tmp_path):
    times = np.arange(2**19)
    tone = 0.5 * np.exp(-2j * np.pi * times / 4) * (times >= 2**18)
    inspection = inspect(tmp_path / "a.cf32", tone.astype(np.complex64))
    assert np.argmax(inspection.spectrum) == 256
    np.testing.assert_allclose(inspection.spectrogram.sum(axis=1), np.repeat([0, 0.25], 200), 1e-4)


@pytest.mark.parametrize(
    ("format", "dtype", "low", "high"),
    [("cu8", "u1", 0, 255), ("cs8", "i1", -128, 127), ("pluto", "<i2", -2048, 2047)]
    + [("ci16", "<i2", -32768, 32752), ("cf32", "<f4", -1, 1)],
)
def test_clipping(tmp_path, format, dtype, low, high):
    wide = np.random.default_rng(1).normal((low + high) / 2, (high - low) / 3, (70_000, 2))
    values = np.clip(wide, low, high).astype(dtype)
    expected = np.isin(values, (low, high)).any(axis=1).mean()
    assert inspect(tmp_path / "a.bin", values, format).clipped_fraction == pytest.approx(expected)


def test_large_floats_are_not_clipping(tmp_path):
    noise = Noise(snr_db=-40).sample(np.random.default_rng(1), (999,))
    assert inspect(tmp_path / "a.cf32", noise).clipped_fraction == 0


def test_a_pluto_file_read_as_ci16_gets_a_hint(tmp_path):
    summary = inspect(tmp_path / "a.ci16", np.arange(-2048, 2048, dtype="<i2")).summary()
    assert "--format pluto" in summary["warnings"][0]


def test_one_silent_sample_with_an_awkward_name(tmp_path):
    inspection = inspect(tmp_path / "$\\x$.cf32", np.zeros(1, np.complex64))
    plot_inspection(inspection, tmp_path / "plot.png")
    assert inspection.summary()["power_dbfs"] is None
    assert "is zero" in inspection.summary()["warnings"][0]


def test_memory_does_not_grow_with_the_capture(tmp_path):
    peaks = []
    for count in (600_000, 6_000_000):
        Noise().sample(np.random.default_rng(1), (count,)).tofile(tmp_path / "a.cf32")
        tracemalloc.start()
        inspect_capture(open_capture(tmp_path / "a.cf32"))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
