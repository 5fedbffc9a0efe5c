import numpy as np
import pytest

from benchmarks.interference import compare
from hosts.experiment.file import load_experiment
from hosts.experiment.noise_source import RecordedNoise, design_noise, slicer_noise
from oac_blocks.noise import Noise, robust_variance


def test_named_noise():
    experiment = load_experiment(overrides={"channel.noise": "cauchy", "channel.snr_db": 7})
    assert design_noise(experiment) == slicer_noise(experiment) == Noise("cauchy", 7)


def test_a_recording_and_its_model_are_scaled_to_the_snr(tmp_path):
    rng = np.random.default_rng(1)
    bursts = np.repeat(np.where(np.arange(200) % 10, 0.001, 0.02), 1088).astype(np.float32)
    (Noise(snr_db=0).sample(rng, bursts.shape) * bursts).tofile(tmp_path / "bursts.bin")
    channel = {"noise": tmp_path / "bursts.bin", "noise_format": "cf32", "snr_db": 20}
    experiment = load_experiment(overrides={"channel": channel})
    model = design_noise(experiment)
    assert model.kind == "mixture"
    assert model.weights == pytest.approx((0.9, 0.1), abs=0.01)
    recorded, modelled = (
        source.sample(rng, (67_200, 2)) for source in (slicer_noise(experiment), model)
    )
    assert recorded.dtype == np.complex64
    assert robust_variance(recorded) == pytest.approx(0.01, rel=1e-3)
    assert robust_variance(modelled) == pytest.approx(0.01, rel=0.04)
    assert np.var(modelled) == pytest.approx(np.var(recorded), rel=0.06)


def test_a_cauchy_fit_scales_as_an_amplitude():
    assert RecordedNoise(np.ones(1), Noise("cauchy", 0), 20).model.level == pytest.approx(0.1)


def test_the_fitted_model_wins_on_held_out_impulsive_noise():
    noise = Noise("mixture", 0, (0.95, 0.05), (1, 1000))
    mse = compare(*noise.sample(np.random.default_rng(1), (2, 10_000)), nodes=3, snr_db=20)
    for decoder in ("map", "mmse"):
        assert mse[decoder, "fitted"] < 0.8 * mse[decoder, "Gaussian, robust"]
        assert mse[decoder, "fitted"] < 0.8 * mse[decoder, "Gaussian, power"]
