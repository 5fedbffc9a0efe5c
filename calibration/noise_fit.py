"""Fits Gaussian, Cauchy and Gaussian-mixture noise to samples, by maximum likelihood."""

from dataclasses import dataclass

import numpy as np

from oac_blocks.errors import require
from oac_blocks.noise import Noise, robust_variance

#: Nats a sample by which a model must beat a simpler one. Below it, the two decode alike.
MIN_GAIN = 0.002
#: Nats that each further parameter must earn, on top of the BIC's ln(n) / 2.
_PENALTY = 2.0
_MAX_COMPONENTS = 4
_BINS_PER_NEPER = 16
_SILENCE_DB = 200.0


@dataclass(frozen=True)
class Candidate:
    """A fitted model, and its mean log-likelihood in nats for one complex sample."""

    noise: Noise
    log_likelihood: float


@dataclass(frozen=True)
class NoiseFit:
    """The noise models fitted to some samples, and the best of them.

    `candidates` are the Gaussian, Cauchy and mixture fits, in that order.

    Samples that are all zero have no likelihood, and so no candidates.
    """

    best: Noise
    candidates: tuple[Candidate, ...]


def fit_noise(samples: np.ndarray) -> NoiseFit:
    """Fit zero-mean models to complex samples (n,). SNRs are against unit power.

    The best is the Gaussian unless another is clearly better. Samples that are not finite are
    left out.
    """
    samples = np.asarray(samples, np.complex128).ravel()
    samples = samples[np.isfinite(samples)]
    require(len(samples) > 0, "There are no samples to fit the noise to.")
    if not np.any(np.abs(samples) > 10 ** (-_SILENCE_DB / 20)):
        return NoiseFit(Noise("gaussian", _SILENCE_DB), ())
    undithered = float(np.mean(np.abs(samples) ** 2))
    samples, dither = _dithered(samples)
    power = samples.real**2 + samples.imag**2
    count, variance = len(power), float(power.mean())
    cost = (np.log(count) / 2 + _PENALTY) / count

    def score(candidate: Candidate) -> float:
        noise = candidate.noise
        if noise.kind == "mixture":
            return candidate.log_likelihood - (len(noise.weights) - 1) * (2 * cost + MIN_GAIN)
        return candidate.log_likelihood - (noise.kind == "cauchy") * (2 * cost + MIN_GAIN)

    likelihood = float(-np.log(np.pi * variance) - 1)
    gaussian = Candidate(Noise("gaussian", _snr_db(undithered)), likelihood)
    mixture = max(_mixtures(power, robust_variance(samples), dither), key=score)
    candidates = (gaussian, _cauchy(samples), mixture)
    return NoiseFit(max(candidates, key=score).noise, candidates)


def _snr_db(level: float) -> float:
    return float(np.clip(-10 * np.log10(level), -200, 300))


def _dithered(samples: np.ndarray) -> tuple[np.ndarray, float]:
    """Coarsely quantised samples spread over their steps, and the variance that this added.

    A density has unbounded likelihood on repeated values, so a narrow component would win on
    any converter's zeros.
    """
    parts = samples.view(np.float64)
    values = np.unique(parts)
    if len(values) > len(parts) / 2:
        return samples, 0.0
    steps = [np.diff(np.unique(axis)) for axis in (samples.real, samples.imag)]
    step = min((gaps.min() for gaps in steps if len(gaps)), default=np.abs(values).max())
    dither = np.random.default_rng(0).normal(0, step / 2, len(parts))
    return (parts + dither).view(np.complex128), float(step**2 / 2)


def _cauchy(samples: np.ndarray) -> Candidate:
    """I and Q independent. The scale solves mean(g^2 / (g^2 + x^2)) = 1/2."""
    squares = samples.view(np.float64) ** 2
    squared_scale = float(np.median(squares[squares > 0]))
    floor = squared_scale * 1e-6
    for _ in range(12):
        share = np.mean(squared_scale / (squared_scale + squares))
        squared_scale = max(squared_scale * (0.5 / share) ** 2, floor)
    scale = np.sqrt(squared_scale)
    likelihood = 2 * np.mean(np.log(scale / np.pi) - np.log(squared_scale + squares))
    return Candidate(Noise("cauchy", _snr_db(scale)), float(likelihood))


def _mixtures(power: np.ndarray, robust: float, dither: float) -> list[Candidate]:
    """EM on a fine histogram of log power, so that its cost does not grow with the samples."""
    robust = robust or float(power.mean())
    floor = robust * 1e-6
    bins = (np.log(np.maximum(power, floor) / floor) * _BINS_PER_NEPER).astype(int)
    counts = np.bincount(bins)
    centres = np.bincount(bins, power)[counts > 0] / counts[counts > 0] / robust
    shares = counts[counts > 0] / len(power)
    low = max(float(np.quantile(power, 0.1)) / robust / -np.log(0.9), 1e-3)
    candidates = []
    for components in range(2, _MAX_COMPONENTS + 1):
        variances = np.geomspace(low, max(centres[-1] / 4, 2 * low), components)
        weights = np.full(components, 1 / components)
        likelihood = -np.inf
        for _ in range(300):
            logs = np.log(weights / variances)[:, None] - centres / variances[:, None]
            peak = logs.max(axis=0)
            belief = np.exp(logs - peak)
            total = belief.sum(axis=0)
            previous, likelihood = likelihood, float(shares @ (peak + np.log(total)))
            if likelihood - previous < 1e-6:
                break
            belief *= shares / total
            weights = np.maximum(belief.sum(axis=1), 1e-12)
            variances = np.maximum(belief @ centres / weights, 1e-6)
        variances = np.maximum(variances - dither / robust, variances / 10)
        noise = Noise("mixture", _snr_db(robust), (*weights.tolist(),), (*variances.tolist(),))
        candidates.append(Candidate(noise, likelihood - float(np.log(np.pi * robust))))
    return candidates
