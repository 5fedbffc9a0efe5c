import numpy as np
import pytest
from scipy import stats

from hosts.experiment.file import load_experiment
from oac.sweeps.intervals import Tally, burstiness, mean_interval, rate_interval
from oac.sweeps.trials import Trials


def test_tallies_add_up_to_the_tally_of_the_whole():
    losses = np.random.default_rng(1).exponential(size=100)
    joined = Tally.of(losses[:30]) + Tally.of(losses[30:]) + Tally()
    assert (joined.count, joined.largest) == (100, losses.max())
    assert joined.mean == pytest.approx(losses.mean())
    assert joined.spread == pytest.approx(100 * losses.var(ddof=1))


def test_with_many_errors_the_interval_is_the_normal_one():
    losses = np.random.default_rng(1).normal(size=1_000_000) ** 2
    low, high = mean_interval(Tally.of(losses))
    assert (high - low) / 2 == pytest.approx(1.96 * stats.sem(losses), rel=0.02)
    assert low < losses.mean() < high


@pytest.mark.parametrize("events", [0, 1, 7])
def test_with_a_few_equal_errors_it_is_the_exact_poisson_one(events):
    low, high = mean_interval(Tally(10**6, events, events, min(events, 1)), unseen=1)
    assert 1e6 * high == pytest.approx(stats.chi2.ppf(0.975, 2 * events + 2) / 2, rel=1e-4)
    assert 1e6 * low == pytest.approx(events and stats.chi2.ppf(0.025, 2 * events) / 2, rel=1e-4)


@pytest.mark.parametrize("wrong", [0, 3, 50])
def test_the_rate_interval_is_the_exact_binomial_one(wrong):
    assert rate_interval(wrong, 50) == pytest.approx(stats.binomtest(wrong, 50).proportion_ci())


def test_burstiness_finds_the_length_of_a_burst():
    losses = np.repeat(np.random.default_rng(1).exponential(size=4000), 50)
    # 400 stretches measure a variance to 7 %.
    assert burstiness([Tally.of(part) for part in np.split(losses, 400)]) == pytest.approx(50, 0.3)
    assert burstiness([Tally(10), Tally(10), Tally()]) == 1


@pytest.mark.parametrize(("noise", "snr_db"), [("cauchy", 30), ("gaussian", 18), ("gaussian", 8)])
def test_intervals_cover_the_exact_mse_even_where_a_few_errors_make_it(noise, snr_db):
    repeats, keys = 300, {"channel.noise": noise, "channel.snr_db": snr_db, "scheme.decoder": "ml"}
    short, long = (
        Trials(load_experiment(overrides={**keys, "nodes": 7, "values": values}))
        for values in (2000, 2000 * repeats)
    )
    tallies = [long.run(part, repeats).squared for part in range(repeats)]
    exact, unseen = short.scheme.predicted_mse(), short.probe().squared.largest
    intervals = [mean_interval(tally, unseen) for tally in tallies]
    enough = stats.binom.ppf(0.001, repeats, 0.95)
    assert sum(low <= exact <= high for low, high in intervals) >= enough
    normal = sum(abs(t.mean - exact) <= 1.96 * t.spread**0.5 / t.count for t in tallies)
    assert (normal >= enough) == (snr_db == 8)
