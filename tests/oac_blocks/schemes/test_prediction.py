"""Predicted errors against Monte Carlo, closed forms and published figures."""

import numpy as np
import pytest
from scipy import stats

from oac_blocks.noise import Noise
from tests.scheme_trials import agrees, build, error_rate, errors, phase_errors, through_air

NOISES = [Noise(snr_db=9), Noise("cauchy", 14), Noise("mixture", 15, (0.9, 0.1), (1, 30))]
SCHEMES = [
    {"decoder": "ml"},
    {"decoder": "map"},
    {"decoder": "mmse"},
    {"decoder": "map-approx"},
    {"decoder": "joint", "levels": (2, 2, 2)},
    {"decoder": "mmse", "levels": (2, 3, 4)},
    {"levels": (2, 2, 2, 2), "axis_noise_db": (0, 6, -3, 2)},
    {"node_alphabets": (16, 4, 8)},
    {"levels": (2, 3), "prior": (6, 2, 3, 1, 3, 1), "decoder": "ml"},
    {"name": "hybrid"},
    {"name": "analog"},
    {"name": "orthogonal"},
    {"name": "vote"},
    {"name": "sumcomp", "hexagonal": True},
    {"name": "channelcomp", "levels": (4,), "statistic": "product", "decoder": "map"},
]


@pytest.mark.parametrize("noise", NOISES, ids=lambda noise: noise.kind)
@pytest.mark.parametrize("keys", SCHEMES, ids=str)
def test_monte_carlo_agrees_with_the_prediction(keys, noise):
    scheme = build(3, noise, **keys)
    missed, slack = errors(scheme, 100_000), 0.02 * (scheme.prediction == "integrated")
    assert agrees(missed**2, scheme.predicted_mse(), slack)
    assert agrees(np.abs(missed) >= 0.5, scheme.predicted_error_rate(), slack)


@pytest.mark.parametrize("decoder", ["ml", "map", "mmse"])
def test_a_prior_ties_the_axes_together(decoder):
    scheme = build(2, 0, levels=(3, 3), decoder=decoder, prior=(20, 9, 1, 1, 0, 0, 1, 2, 7))
    missed = errors(scheme, 200_000)
    assert agrees(missed**2, scheme.predicted_mse())
    # The error rate is then simulated, from 50,000 trials with a standard error under 0.5 %.
    assert agrees(np.abs(missed) >= 0.5, scheme.predicted_error_rate(), slack=0.02)
    assert scheme.prediction == "simulated"


@pytest.mark.parametrize("noise", [Noise(snr_db=5), Noise("cauchy", 5)], ids=str)
@pytest.mark.parametrize("decoder", ["map", "mmse"])
def test_a_long_axis_whose_integral_is_sampled(decoder, noise):
    scheme = build(20, noise, levels=(16,), decoder=decoder)
    missed = errors(scheme, 60_000)
    assert agrees(missed**2, scheme.predicted_mse())
    assert agrees(np.abs(missed) >= 0.5, scheme.predicted_error_rate())


@pytest.mark.parametrize("snr_db", [0, 10, 20])
@pytest.mark.parametrize("decoder", ["ml", "map"])
def test_one_node_with_two_levels_is_bpsk(decoder, snr_db):
    scheme = build(1, snr_db, levels=(2,), decoder=decoder)
    expected = pytest.approx(stats.norm.sf(np.sqrt(2 * 10 ** (snr_db / 10))), rel=1e-3, abs=0)
    assert scheme.predicted_mse() == expected
    assert scheme.predicted_error_rate() == expected


@pytest.mark.parametrize(
    ("q", "snr_db", "mse"), [(4, 7.09, 5.44), (8, 12.9, 22.7), (16, 18.87, 90.9)]
)
def test_the_sumcomp_authors_figures(q, snr_db, mse):
    scheme = build(100, snr_db, name="sumcomp", levels=(q, q), decoder="ml")
    assert scheme.predicted_mse() == pytest.approx(mse, rel=0.03)
    assert np.mean(errors(scheme, 200_000) ** 2) == pytest.approx(mse, rel=0.03)


def test_mmse_gains_4_db_under_cauchy_noise():
    ml, mmse = (build(10, Noise("cauchy", 10), decoder=name) for name in ("ml", "mmse"))
    assert ml.predicted_mse() / mmse.predicted_mse() > 10**0.4
    assert np.mean(errors(ml, 400_000) ** 2) / np.mean(errors(mmse, 400_000) ** 2) > 10**0.4


@pytest.mark.parametrize(
    ("decoder", "nodes", "samples", "snr_db"),
    [("peak", *row) for row in [(2, 64, 9), (3, 64, 19), (5, 128, 37), (8, 256, 67 + 1)]]
    + [("ml", *row) for row in [(2, 64, -7), (3, 64, -7), (5, 128, -9), (8, 256, -12)]],
)
def test_log_fsk_is_under_one_percent_wrong(decoder, nodes, samples, snr_db):
    scheme = build(nodes, snr_db, name="log-fsk", decoder=decoder)
    assert scheme.uses == samples
    assert error_rate(scheme, 8000) < 0.01


@pytest.mark.parametrize("levels", [(6, 4), (2, 2, 2, 2)])
@pytest.mark.parametrize("noise", NOISES, ids=lambda noise: noise.kind)
def test_no_nearby_spacings_do_better(levels, noise):
    best, rng = build(5, noise, levels=levels, decoder="ml"), np.random.default_rng(0)
    for factors in np.exp(rng.normal(0, 0.1, (8, len(levels)))):
        spacings = tuple(best.settings.spacings * factors)
        other = build(5, noise, levels=levels, decoder="ml", spacings=spacings)
        assert best.predicted_mse() <= other.predicted_mse() * 1.0001


@pytest.mark.parametrize("snr_db", [5, 25])
def test_the_best_axes_for_an_alphabet(snr_db):
    options = [build(4, snr_db, levels=(q, 24 // q), decoder="ml") for q in (2, 3, 4, 6, 8, 12, 24)]
    best = min(options, key=lambda scheme: scheme.predicted_mse())
    assert build(4, snr_db, alphabet=24).settings.levels == best.settings.levels


def test_hexagonal_points_lie_further_apart_than_square_ones():
    points = build(name="sumcomp", levels=(8, 8), hexagonal=True).table(0)
    assert np.sort(np.abs(points - points.T))[:, 1].min() > 1.04 * np.sqrt(6 / 63)


@pytest.mark.parametrize("noise", [Noise(snr_db=0), Noise(snr_db=30), NOISES[1]], ids=str)
@pytest.mark.parametrize(("nodes", "ones"), [(3, 3), (3, 0), (3, 2), (2, 0), (4, 2), (7, 2)])
def test_votes_split_or_unanimous(nodes, ones, noise):
    scheme, rng = build(nodes, noise, name="vote"), np.random.default_rng(4)
    levels = np.repeat(np.arange(nodes)[:, None] < ones, 60_000, axis=1).astype(np.float32)
    wrong = scheme.decode(through_air(scheme, levels, rng)) != (2 * ones > nodes)
    assert agrees(wrong, scheme.split_error_rate(ones))
    if noise.snr_db == 30 and ones in (0, nodes):
        assert wrong.mean() < 0.01


def test_one_voter_is_non_coherent_fsk_and_an_absent_one_is_silent():
    scheme = build(1, 5, name="vote")
    assert scheme.predicted_error_rate() == pytest.approx(np.exp(-(10**0.5)) / 2, rel=1e-6)
    symbols = scheme.encode(np.array([0, 1, np.nan]), 0, np.random.default_rng(0))
    np.testing.assert_allclose(np.abs(symbols) ** 2, [[2, 0], [0, 2], [0, 0]], rtol=1e-6)


def test_joint_survives_phase_errors_that_map_does_not():
    gains = phase_errors(3, 20_000, 20)
    assert error_rate(build(3, 30, levels=(2, 2, 2, 2), decoder="joint"), 20_000, gains) < 0.01
    assert error_rate(build(3, 30, levels=(2, 2, 2, 2)), 20_000, gains) > 0.1


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"nodes": 20},
        {"nodes": 12, "levels": (8, 8), "noise": 35},
        {"levels": (2, 2, 2, 2), "decoder": "joint"},
        {"name": "hybrid"},
        {"name": "sumcomp", "hexagonal": True},
        {"name": "log-fsk", "decoder": "peak", "nodes": 2, "noise": 25},
        {"name": "log-fsk", "nodes": 8, "noise": 10},
    ],
    ids=str,
)
def test_the_tolerance_is_safe_and_not_needlessly_strict(keys):
    scheme = build(**{"noise": 30, **keys})
    off = np.random.default_rng(5).normal(size=(scheme.nodes, 5000, 2)) @ [1, 1j]
    off *= np.sqrt(scheme.tolerance / np.sum(np.abs(off) ** 2, axis=0))
    assert error_rate(scheme, 5000, 1 + off) < 0.01
    if scheme.alignment == "coherent":
        assert error_rate(scheme, 5000, 1 + 3 * off) > 0.01
