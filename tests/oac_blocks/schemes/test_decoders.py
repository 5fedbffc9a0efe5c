"""Each fast decoder against a search of every combination of the nodes' levels."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from oac_blocks.noise import Noise
from oac_blocks.schemes.prior import log_prior
from tests.scheme_trials import build, phase_errors, random_levels, through_air

NOISES = [Noise(snr_db=-3), Noise(snr_db=14), Noise("cauchy", 6), Noise("cauchy", 25)]


class BruteForce:
    def __init__(self, scheme, count=400, gains=None, absent=None):
        rng = np.random.default_rng(3)
        levels = random_levels(scheme, count, rng)
        choices = [range(size) for size in scheme.alphabets]
        if absent is not None:
            levels[absent], choices[absent] = np.nan, [0]
        self.present = ~np.isnan(levels)
        self.received = through_air(scheme, levels, rng, gains)
        self.levels = np.array(list(product(*choices)), np.float32).T
        symbols = np.array([scheme.encode(own, k, rng) for k, own in enumerate(self.levels)])
        gains = np.ones(levels.shape) if gains is None else gains
        offsets = self.received[:, None] - np.einsum("kn,khu->nhu", gains, symbols)
        self.distances = np.sum(np.abs(offsets) ** 2, axis=-1)
        level = scheme.noise.level
        cauchy = scheme.noise.kind == "cauchy"
        law = stats.cauchy(0, level) if cauchy else stats.norm(0, np.sqrt(level / 2))
        logs = (law.logpdf(offsets.real) + law.logpdf(offsets.imag)).sum(axis=-1)
        self.posterior = np.exp(logs - logs.max(axis=1, keepdims=True))
        self.values = scheme.exact(self.levels)

    def decode(self, decoder, classes=None):
        if decoder == "ml":
            return self.values[self.distances.argmin(axis=1)]
        if decoder == "mmse":
            return self.posterior @ self.values / self.posterior.sum(axis=1)
        classes = self.values if classes is None else classes
        names, first = np.unique(classes, return_index=True)
        return self.values[first][(self.posterior @ (classes[:, None] == names)).argmax(axis=1)]

    def digit_sums(self, q):
        return (self.levels % q).sum(axis=0) + 100 * (self.levels // q).sum(axis=0)


@pytest.mark.parametrize("noise", NOISES, ids=str)
@pytest.mark.parametrize("absent", [None, 1])
@pytest.mark.parametrize("decoder", ["ml", "map", "mmse"])
def test_grid(decoder, noise, absent):
    scheme = build(3, noise, levels=(3, 3), node_alphabets=(9, 6, 6), decoder=decoder)
    brute = BruteForce(scheme, absent=absent)
    estimates = scheme.decode(brute.received, None, brute.present)
    np.testing.assert_allclose(estimates, brute.decode(decoder, brute.digit_sums(3)), atol=3e-4)


@pytest.mark.parametrize("snr_db", [-15, 5, 20])
@pytest.mark.parametrize("decoder", ["map", "mmse"])
def test_a_long_axis_where_only_nearby_points_are_weighed(decoder, snr_db):
    scheme = build(150, snr_db, name="sumcomp", levels=(2,), decoder=decoder)
    points, spacing = np.arange(151), 2.0
    x = np.random.default_rng(0).uniform(-20, 170, 2000)
    sigma = np.sqrt(scheme.noise.level / 2) / spacing
    logs = stats.binom(150, 0.5).logpmf(points) + stats.norm(points, sigma).logpdf(x[:, None])
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    expected = logs.argmax(axis=1) if decoder == "map" else weights @ points / weights.sum(axis=1)
    np.testing.assert_allclose(scheme.decode((x[:, None] - 75) * spacing), expected, atol=1e-3)


def test_the_prior_of_many_nodes_is_right_in_its_far_tails():
    expected = stats.binom(5000, 0.3).logpmf(np.arange(5001))
    np.testing.assert_allclose(log_prior((((0.7, 0.3), 5000),)), expected, atol=1e-6)


def test_the_approximate_map_rule_widens_the_cells_by_eta():
    scheme = build(2, -3.0103, name="sumcomp", levels=(4,), decoder="map-approx")
    steps = np.array([[-9], [-1.1], [0.9], [1.1], [2.9], [3.1]]) * scheme.settings.spacings[0]
    assert scheme.decode(steps).tolist() == [0, 2, 3, 4, 4, 5]  # eta = 1 + 2/2


@pytest.mark.parametrize("noise", NOISES, ids=str)
@pytest.mark.parametrize("absent", [None, 2])
def test_joint(noise, absent):
    scheme = build(3, noise, levels=(2, 3), decoder="joint")
    gains = phase_errors(3, 400, 30) * [[1.0], [0.8], [1.3]]
    brute = BruteForce(scheme, gains=gains, absent=absent)
    estimates = scheme.decode(brute.received, gains, brute.present)
    np.testing.assert_array_equal(estimates, brute.decode("map", brute.digit_sums(2)))


@pytest.mark.parametrize("noise", NOISES[::2], ids=str)
@pytest.mark.parametrize("decoder", ["ml", "map", "mmse"])
@pytest.mark.parametrize(
    "keys",
    [
        {"name": "sumcomp", "levels": (4, 2), "hexagonal": True},
        {"name": "sumcomp", "levels": (7,), "bases": (2, 3), "rho": (1.7, 0.6)},
        {"name": "channelcomp", "levels": (4,), "statistic": "max"},
    ],
    ids=["hexagonal", "skewed", "channelcomp"],
)
def test_scattered_points(keys, decoder, noise):
    scheme = build(3, noise, decoder=decoder, **keys)
    brute = BruteForce(scheme)
    np.testing.assert_allclose(scheme.decode(brute.received), brute.decode(decoder), atol=1e-3)


@pytest.mark.parametrize("statistic", ["sum", "max", "median"])
def test_log_fsk_ml(statistic):
    scheme = build(3, -4, statistic, name="log-fsk", levels=(4,))
    brute = BruteForce(scheme, 1000)
    np.testing.assert_array_equal(scheme.decode(brute.received), brute.decode("ml"))
