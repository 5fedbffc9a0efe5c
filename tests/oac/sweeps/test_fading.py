"""Symbol-level sweeps with fading, estimation errors and power control."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import oac
from hosts.experiment.file import load_experiment
from oac.sweeps.channel import TrialChannel
from oac.sweeps.fading import BlockFading
from oac_blocks.channel.settings import ChannelSettings

RAYLEIGH = {"channel.fading": "rayleigh"}
TRUNCATED = {**RAYLEIGH, "power.policy": "truncate"}
POLICIES = {"power.policy": ["invert", "truncate", "optimal"]}


def sweep(over, keys=None, **options):
    return oac.sweep(None, keys, over=over, jobs=1, **options)


def point(keys, values=100_000):
    return sweep({"values": [values]}, keys)[0]


def assert_within_interval(row, field, expected):
    """Many points are checked, so the 95 % interval is widened to four deviations."""
    found = row[field]
    low, high = (found + 2.04 * (row[f"{field}_ci_{end}"] - found) for end in ("low", "high"))
    assert low <= expected <= high, row
    assert high < 1.35 * found, "the interval is too wide to test anything"


def arrivals(keys, count=20_000):
    channel = TrialChannel(load_experiment(None, keys))
    return channel.draw(np.random.default_rng(1), count, 0.0)


@pytest.mark.parametrize("csi_error_db", [None, -300])
@pytest.mark.parametrize(("fading", "k_factor"), [("rayleigh", 0), ("rician", 10**0.6)])
def test_gains_have_scipys_distributions_and_are_independent(fading, k_factor, csi_error_db):
    settings = ChannelSettings(fading=fading, rician_k_db=6, csi_error_db=csi_error_db)
    gains, _ = BlockFading(settings, 2).draw(np.random.default_rng(1), 5000)
    law = stats.rice(math.sqrt(2 * k_factor), scale=math.sqrt(0.5 / (k_factor + 1)))
    assert stats.kstest(gains.ravel(), law.cdf).pvalue > 0.001
    assert stats.pearsonr(*gains).pvalue > 0.001
    assert stats.pearsonr(gains[0, 1:], gains[0, :-1]).pvalue > 0.001


def test_errors_of_phase_and_gain_have_their_rms_and_keep_their_common_part():
    gains = arrivals({"channel.phase_error_deg": 5, "channel.gain_error_db": 2}).gains
    degrees, decibels = np.degrees(np.angle(gains)), 20 * np.log10(np.abs(gains))
    assert stats.kstest(degrees.ravel(), stats.norm(0, 5).cdf).pvalue > 0.001
    assert stats.kstest(decibels.ravel(), stats.norm(0, 2).cdf).pvalue > 0.001
    assert degrees.mean(axis=0).std() == pytest.approx(5 / math.sqrt(3), rel=0.02)


def test_a_node_inverts_its_estimate_and_not_its_channel():
    # For h ~ CN(0, 1) and e ~ CN(0, v), h / (h + e) - 1 / (1 + v) is a ratio of independent
    # Gaussians, whose power over v / (1 + v)^2 has the F(2, 2) distribution.
    gains, variance = arrivals({**RAYLEIGH, "channel.csi_error_db": -10}).gains.ravel(), 0.1
    ratio = np.abs(gains - 1 / (1 + variance)) ** 2 * (1 + variance) ** 2 / variance
    assert stats.kstest(ratio, stats.f(2, 2).cdf).pvalue > 0.001


def test_the_silent_share_is_one_less_exp_of_minus_the_threshold():
    for row in sweep({"power.threshold_db": [-20, -10, 0]}, {**TRUNCATED, "values": 50_000}):
        expected = 1 - math.exp(-(10 ** (row["power.threshold_db"] / 10)))
        assert row["predicted_silent_share"] == pytest.approx(expected)
        assert (
            stats.binomtest(round(row["silent_share"] * 150_000), 150_000, expected).pvalue > 1e-3
        )


@pytest.mark.parametrize("keys", [{"channel.fading": "rician"}, {"channel.csi_error_db": -5}])
def test_the_silent_share_is_predicted_for_other_gains(keys):
    row = point({**TRUNCATED, "power.threshold_db": -3, **keys}, 50_000)
    silent = round(row["silent_share"] * 150_000)
    assert stats.binomtest(silent, 150_000, row["predicted_silent_share"]).pvalue > 1e-3


@pytest.mark.parametrize("name", ["grid", "analog", "log-fsk", "orthogonal", "hybrid"])
def test_total_mse_counts_what_silent_nodes_withheld(name):
    keys = {**TRUNCATED, "power.threshold_db": -3, "channel.snr_db": 90, "scheme.name": name}
    row = point(keys, 10_000)
    # Each of 3 nodes withholds a level from 0 to 15 with the chance p.
    p = 1 - math.exp(-(10**-0.3))
    mean, square = p * 7.5, p * 77.5
    assert row["mse"] < 1e-6
    assert_within_interval(row, "total_mse", 3 * (square - mean**2) + (3 * mean) ** 2)
    assert row["trials"] == 10_000
    assert "every node was silent" in row["warnings"][-1]


def test_with_every_node_silent_there_is_a_total_mse_and_no_other():
    row = point({"power.policy": "truncate", "power.threshold_db": 3, "input.function": "mean"})
    assert (row["silent_share"], row["mse"], row["error_rate"]) == (1, None, None)
    assert_within_interval(row, "total_mse", 21.25 / 3)  # the variance of the mean


def test_optimal_has_the_least_mse_of_the_three_for_analog():
    keys = {**RAYLEIGH, "scheme.name": "analog", "nodes": 10, "input.function": "mean"}
    rows = sweep({"channel.snr_db": [-5, 10, 25], **POLICIES}, {**keys, "values": 30_000})
    for invert, truncate, optimal in zip(*[iter(rows)] * 3, strict=True):
        others = min(invert["total_mse_ci_low"], truncate["total_mse_ci_low"])
        assert optimal["total_mse_ci_high"] < others


def test_optimal_for_analog_meets_a_search_in_the_noise_of_one_axis():
    rng, nodes, noise = np.random.default_rng(1), 20, 0.5
    gains = rng.rayleigh(math.sqrt(0.5), (nodes, 2000, 1))
    targets = np.geomspace(0.2, 3, 60)
    errors = ((np.minimum(gains / targets, 1) - 1) ** 2).sum(axis=0) + noise / targets**2
    row = point({**RAYLEIGH, "power.policy": "optimal", "scheme.name": "analog", "nodes": nodes,
                 "channel.snr_db": 0})  # fmt: skip
    # Designing for the noise of both axes would cost 6 % here.
    assert row["mse"] == pytest.approx(21.25 * errors.min(axis=1).mean(), rel=0.025)


@pytest.mark.parametrize(
    "keys",
    [
        {**RAYLEIGH, "scheme.decoder": "ml"},
        {**RAYLEIGH, "scheme.decoder": "ml", "channel.noise": "cauchy"},
        {**RAYLEIGH, "scheme.name": "vote", "channel.snr_db": 5, "channel.phase_error_deg": 40},
        {"channel.fading": "rician", "channel.rician_k_db": 5, "scheme.name": "analog"},
        {**TRUNCATED, "scheme.decoder": "mmse", "power.threshold_db": -4},
        {**TRUNCATED, "scheme.name": "analog", "input.function": "mean", "nodes": 6},
        {**TRUNCATED, "scheme.name": "vote", "power.threshold_db": -2, "nodes": 5},
        {"scheme.name": "analog", "channel.phase_error_deg": 25, "nodes": 6},
        {"scheme.name": "analog", "channel.phase_error_deg": 10, "channel.gain_error_db": 1},
    ],
)
def test_predictions_meet_the_trials(keys):
    row = point({"channel.snr_db": 15, **keys})
    assert_within_interval(row, "mse", row["predicted_mse"])
    if row["predicted_error_rate"] is not None:
        assert_within_interval(row, "error_rate", row["predicted_error_rate"])


@pytest.mark.parametrize(
    "keys",
    [
        {**RAYLEIGH, "scheme.decoder": "map"},
        {**RAYLEIGH, "scheme.name": "analog", "power.policy": "optimal"},
        {"channel.phase_error_deg": 3},
        {"channel.csi_error_db": -20, "scheme.decoder": "ml"},
        {"scheme.name": "vote", "channel.gain_error_db": 3},
        {"scheme.name": "analog", "channel.gain_error_db": 6},  # where the decoder clips
    ],
)
def test_without_a_formula_neither_sweep_nor_design_quotes_a_figure(keys):
    row, design = point(keys, 100), oac.design(None, keys)
    assert (row["predicted_mse"], row["predicted_error_rate"], row["prediction"]) == (None,) * 3
    assert (design.mse, design.value_mse, design.mse_equal_spacing) == (None,) * 3
    assert (design.error_rate, design.split_error_rates) == (None, None)
    assert "oac sweep" in design.warnings[-1]


def test_design_gives_the_formula_for_fading():
    keys = {**RAYLEIGH, "scheme.name": "analog"}
    assert_within_interval(point(keys, 2_000_000), "mse", oac.design(None, keys).mse)


def test_a_vote_needs_no_phase_and_a_grid_does():
    over = {"scheme.name": ["vote", "grid"], "channel.phase_error_deg": [0, 360]}
    *votes, aligned, unaligned = sweep(over, {"scheme.levels": [2]})
    for row in votes:
        assert_within_interval(row, "error_rate", votes[0]["predicted_error_rate"])
    assert aligned["error_rate"] == 0
    assert unaligned["error_rate"] > 0.5


def test_the_joint_decoder_gains_from_the_gains_that_pilots_show():
    keys = {"channel.phase_error_deg": 15, "scheme.levels": [2, 2], "values": 5000}
    blind, joint = sweep({"scheme.decoder": ["map", "joint"]}, keys)
    assert joint["error_rate_ci_high"] < blind["error_rate_ci_low"] / 2


def test_intervals_cover_the_mse_that_rare_deep_fades_make():
    keys = {**RAYLEIGH, "scheme.decoder": "ml", "channel.snr_db": 45, "values": 1000}
    exact = point(keys, 10)["predicted_mse"]
    rows = sweep({"seed": range(60)}, {**keys, "channel.phase_error_deg": 1e-6})
    held = sum(row["mse_ci_low"] <= exact <= row["mse_ci_high"] for row in rows)
    assert held >= stats.binom.ppf(0.001, 60, 0.95)


def test_memory_does_not_grow_with_the_number_of_faded_trials():
    def peak(values):
        tracemalloc.start()
        point({**RAYLEIGH, "power.policy": "optimal", "nodes": 20}, values)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(10)
    assert peak(200_000) < 1.2 * peak(20_000)


@pytest.mark.parametrize(
    ("key", "air", "cause"),
    [
        ("power.threshold_db", False, "unless power.policy is truncate"),
        ("channel.rician_k_db", False, "unless channel.fading is rician"),
        ("channel.doppler_hz", False, "Add --air"),
        ("channel.phase_error_deg", True, "Leave out --air"),
    ],
)
def test_a_key_that_nothing_reads_is_not_swept(key, air, cause):
    with pytest.raises(oac.InputError, match=cause):
        sweep({key: [1, 2]}, air=air)


def test_a_trial_draws_a_moment_of_a_trace(tmp_path):
    seconds = np.linspace(0, 10, 201)
    gains_db = 6 * np.cos(2 * np.pi * seconds / 10)
    table = np.column_stack([seconds, gains_db, 36 * seconds])
    path = tmp_path / "path.csv"
    np.savetxt(path, table, delimiter=",", header="time_s,gain_db_0,phase_deg_0", comments="")
    powers = 10 ** (gains_db[:-1] / 10)
    keys = {"channel.fading": path, "power.policy": "truncate", "power.threshold_db": -3}
    row = point(keys, 20_000)
    expected = np.mean(powers / powers.mean() < 10**-0.3)
    assert row["silent_share"] == pytest.approx(expected, abs=0.015)
    assert row["predicted_silent_share"] is row["predicted_mse"] is None


def test_a_tables_empty_cells_are_not_withheld(tmp_path):
    (path := tmp_path / "values.csv").write_text("a,b\n" + "4,\n" * 20_000)
    keys = {**TRUNCATED, "input.file": path, "power.threshold_db": -3, "channel.snr_db": 60}
    assert_within_interval(point(keys, 20_000), "total_mse", 16 * (1 - math.exp(-(10**-0.3))))
