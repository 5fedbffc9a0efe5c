"""The default decoder: as safe as `ml` on any data, and as good as `map` on uniform data."""

from itertools import pairwise

import numpy as np
import pytest

from benchmarks.default_decoder import SOURCES, compare
from oac_blocks.noise import Noise
from tests.scheme_trials import agrees, build, errors, random_levels, through_air

CASES = [(10, Noise("cauchy", 10)), (10, Noise("gaussian", -5)), (3, Noise("cauchy", 15))]
ONE_DB, HALF_A_DB = 10**0.1, 10**0.05


@pytest.mark.parametrize("data", [name for name in SOURCES if name != "uniform"])
@pytest.mark.parametrize(("nodes", "noise"), CASES)
def test_it_is_within_1_db_of_ml(data, nodes, noise):
    mse = compare(SOURCES[data], nodes, noise, values=10_000, runs=1)
    assert mse["default"] <= ONE_DB * mse["ml"]


def test_it_is_safe_from_the_first_value_where_map_fails():
    mse = compare(SOURCES["skewed"], 30, Noise("cauchy", 10), values=5, runs=400)
    assert mse["default"] <= ONE_DB * mse["ml"] < mse["map"] / 10


@pytest.mark.parametrize(("nodes", "noise"), [*CASES, (3, Noise("gaussian", -10))])
def test_it_keeps_the_gain_of_map_on_uniform_levels(nodes, noise):
    mse = compare(SOURCES["uniform"], nodes, noise, values=2000, runs=20)
    assert mse["default"] <= HALF_A_DB * mse["map"] < mse["ml"]


def test_bursts_on_the_air_neither_cost_that_gain_nor_hide_other_data():
    noise = Noise("cauchy", 10)
    mse = compare(SOURCES["uniform"], 10, noise, values=60_000, runs=1, bursts=True)
    assert mse["default"] <= HALF_A_DB * mse["map"] < mse["ml"] / 1.5
    for data in ("skewed", "uniform, then a step", "uniform, 1 % alarms"):
        mse = compare(SOURCES[data], 10, noise, values=30_000, runs=1, bursts=True)
        assert mse["default"] <= ONE_DB * mse["ml"]


@pytest.mark.parametrize(("nodes", "snr_db"), [(3, 0), (10, 20)])
def test_that_gain_holds_in_strong_bursts_and_in_rare_ones(nodes, snr_db):
    mse = compare(SOURCES["uniform"], nodes, Noise("cauchy", snr_db), 30_000, 1, bursts=True)
    assert mse["default"] <= HALF_A_DB * mse["map"] < mse["ml"]


def test_its_prediction_holds():
    scheme = build(10, Noise("cauchy", 10))
    found = errors(scheme, 200_000)
    assert scheme.settings.decoder == "adaptive"
    assert agrees(found**2, scheme.predicted_mse())
    assert agrees(np.abs(found) >= 0.5, scheme.predicted_error_rate())


def test_a_given_prior_is_taken_as_it_is():
    assert build(prior=tuple(range(1, 17))).settings.decoder == "map"


def test_a_first_outlier_gets_through_weak_impulsive_noise():
    scheme, rng = build(30, Noise("cauchy", 40)), np.random.default_rng(0)
    levels = random_levels(scheme, 2000, rng)
    levels[:, 1500] = 15
    received = through_air(scheme, levels, rng)
    assert scheme.decode(received)[1500] == 450
    assert build(30, Noise("cauchy", 40), decoder="map").decode(received)[1500] < 300


@pytest.mark.parametrize("name", ["grid", "hybrid"])
def test_results_do_not_depend_on_how_the_stream_is_cut(name):
    noise, rng = Noise("cauchy", 5), np.random.default_rng(0)
    scheme = build(10, noise, name=name)
    levels = random_levels(scheme, 6000, rng)
    levels[:, 3000:] //= 5
    present = rng.random(levels.shape) > 0.02
    received = through_air(scheme, levels * present, rng)
    whole = scheme.decode(received, None, present)
    for decoder in ("ml", "map"):  # so both of its states took part
        assert (
            whole != build(10, noise, name=name, decoder=decoder).decode(received, None, present)
        ).any()
    decode, cuts = scheme.stream_decoder(), [0, 1, 2, 7, *range(50, 6000, 373), 6000]
    pieces = [decode(received[a:b], None, present[:, a:b]) for a, b in pairwise(cuts)]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)
    np.testing.assert_array_equal(scheme.decode(received, None, present), whole)


def test_it_returns_to_map_once_the_levels_are_uniform_again():
    noise, rng = Noise("cauchy", 10), np.random.default_rng(0)
    scheme = build(10, noise)
    levels = random_levels(scheme, 100_000, rng)
    levels[:, :5000] = 0
    received = through_air(scheme, levels, rng)
    same = scheme.decode(received) == build(10, noise, decoder="map").decode(received)
    assert same[:5000].mean() < 0.5 and same[-10_000:].mean() > 0.999
