import numpy as np
import pytest
from scipy import stats

from calibration.noise_fit import fit_noise
from oac_blocks.noise import Noise


def draw(noise, count=3000, seed=1):
    return noise.sample(np.random.default_rng(seed), (count,))


@pytest.mark.parametrize("count", [100, 3000])
def test_gaussian_noise_is_called_gaussian(count):
    fits = [fit_noise(draw(Noise("gaussian", 17), count, seed)).best for seed in range(60)]
    assert {fit.kind for fit in fits} == {"gaussian"}
    # One estimate deviates by 4.34 / sqrt(count) dB.
    error_db = np.mean([fit.snr_db for fit in fits]) - 17
    assert abs(error_db) < 4 * 4.34 / np.sqrt(60 * count)


def test_cauchy_noise_and_the_likelihoods():
    samples = draw(Noise("cauchy", 20))
    fit = fit_noise(samples)
    parts = samples.view(np.float32).astype(float)
    assert fit.best.kind == "cauchy"
    assert fit.best.level == pytest.approx(stats.cauchy.fit(parts, floc=0)[1], rel=0.01)
    gaussian, cauchy, mixture = fit.candidates
    assert gaussian.log_likelihood == pytest.approx(
        2 * stats.norm.logpdf(parts, scale=np.sqrt(gaussian.noise.level / 2)).mean()
    )
    assert cauchy.log_likelihood == pytest.approx(
        2 * stats.cauchy.logpdf(parts, scale=cauchy.noise.level).mean()
    )
    variances = np.array(mixture.noise.variances) * mixture.noise.level
    density = np.exp(-(np.abs(samples[:, None]) ** 2) / variances) / (np.pi * variances)
    exact = np.log(density @ mixture.noise.weights).mean()
    assert mixture.log_likelihood == pytest.approx(exact, abs=1e-3)


def test_a_mixture_is_recovered():
    best = fit_noise(draw(Noise("mixture", 20, (0.9, 0.1), (1, 100)), 50_000)).best
    assert best.kind == "mixture"
    assert best.weights == pytest.approx((0.9, 0.1), abs=0.006)
    assert np.array(best.variances) * best.level == pytest.approx((0.01, 1), rel=0.06)


@pytest.mark.parametrize("steps_rms", [0.5, 1, 3])
def test_quantised_gaussian_noise_stays_gaussian(steps_rms):
    samples = np.round(draw(Noise("gaussian", -10 * np.log10(2 * steps_rms**2)), 50_000))
    best = fit_noise(samples).best
    assert best.kind == "gaussian"
    assert best.level == pytest.approx(np.mean(np.abs(samples) ** 2), rel=1e-4)


@pytest.mark.parametrize(
    "samples", [[0] * 99, [1], [1] * 99, [0] * 999 + [1], [np.nan, 1j, 2], [1e-9, 1e9], [1e30] * 9]
)
def test_degenerate_samples_give_a_usable_model(samples):
    with np.errstate(all="raise", under="ignore"):
        fit = fit_noise(np.array(samples, complex))
    assert np.isfinite(draw(fit.best)).all()
    assert all(np.isfinite(candidate.log_likelihood) for candidate in fit.candidates)
