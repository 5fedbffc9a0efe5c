"""Symbol-level trials, shared by the tests of the schemes."""

import numpy as np

from oac_blocks.noise import Noise
from oac_blocks.schemes.registry import build_scheme
from oac_blocks.schemes.settings import SchemeSettings

QUIET = Noise(snr_db=200)


def build(nodes=3, noise=QUIET, statistic="sum", **keys):
    noise = noise if isinstance(noise, Noise) else Noise(snr_db=noise)
    return build_scheme(SchemeSettings(**keys), nodes, noise, statistic)


def random_levels(scheme, count, rng):
    shape = (scheme.nodes, count)
    if prior := scheme.settings.prior:
        return rng.choice(len(prior), shape, p=np.divide(prior, sum(prior))).astype(np.float32)
    return rng.integers(0, np.array(scheme.alphabets)[:, None], shape).astype(np.float32)


def through_air(scheme, levels, rng, gains=None):
    received = scheme.noise.sample(rng, (levels.shape[1], scheme.uses))
    for node, own in enumerate(levels):
        received += scheme.encode(own, node, rng) * (1 if gains is None else gains[node, :, None])
    return received


def errors(scheme, count, gains=None, seed=1):
    rng = np.random.default_rng(seed)
    levels = random_levels(scheme, count, rng)
    known = gains if scheme.alignment == "measured" else None
    return scheme.decode(through_air(scheme, levels, rng, gains), known) - scheme.exact(levels)


def error_rate(scheme, count, gains=None):
    return np.mean(np.abs(errors(scheme, count, gains)) >= 0.5)


def phase_errors(nodes, count, rms_deg):
    return np.exp(1j * np.radians(rms_deg) * np.random.default_rng(2).normal(size=(nodes, count)))


def agrees(samples, predicted, slack=0.0):
    """Whether `predicted` is within four standard errors of the samples' mean."""
    margin = 4 * np.std(samples) / np.sqrt(len(samples)) + slack * predicted
    return abs(np.mean(samples) - predicted) <= margin
