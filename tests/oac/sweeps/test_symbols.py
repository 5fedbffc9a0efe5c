import tracemalloc

import numpy as np
import pytest
from scipy import stats

from hosts.experiment.file import load_experiment
from oac.sweeps import sweep_experiment, symbols
from oac_blocks.errors import InputError

# Many points are checked at once, so each 95 % interval is widened to this many deviations.
DEVIATIONS = 4


def sweep(over, keys=None, **options):
    return sweep_experiment(load_experiment(overrides=keys), over, **{"jobs": 1, **options})


def assert_agrees(row, field):
    found, widening = row[field], DEVIATIONS / 1.96
    low, high = (found + widening * (row[f"{field}_ci_{end}"] - found) for end in ("low", "high"))
    assert low <= row[f"predicted_{field}"] <= high, row
    assert high < 1.3 * found, "the interval is too wide to test anything"


@pytest.mark.parametrize("noise", ["gaussian", "cauchy"])
def test_monte_carlo_agrees_with_the_prediction(noise):
    over = {"nodes": [3, 10], "scheme.decoder": ["ml", "map", "mmse"], "channel.snr_db": [0, 10]}
    for row in sweep(over, {"channel.noise": noise, "values": 50_000}):
        assert_agrees(row, "mse")
        assert_agrees(row, "error_rate")


@pytest.mark.parametrize(
    "keys",
    [
        {"scheme.levels": [2, 4, 3], "scheme.axis_noise_db": [6, 0, -3]},
        {"scheme.node_alphabets": [16, 8, 4]},
        {"scheme.prior": [8, 4, 2, 1] * 4, "channel.snr_db": 4},
        {"input.function": "mean", "input.range": [-3, 42]},
        {"scheme.decoder": "joint", "nodes": 2, "scheme.levels": [3, 2]},
        {"scheme.decoder": "map-approx"},
        {"scheme.name": "sumcomp", "scheme.hexagonal": True},
        {"scheme.name": "channelcomp", "scheme.levels": [4], "input.function": "max"},
        *({"scheme.name": name} for name in ("hybrid", "analog", "orthogonal", "vote")),
    ],
)
def test_it_agrees_whatever_the_settings(keys):
    assert_agrees(*sweep({"values": [100_000]}, {"channel.snr_db": 8, **keys}), "mse")


@pytest.mark.parametrize(
    ("size", "snr_db", "published"), [(4, 7.09, 5.44), (8, 12.90, 22.7), (16, 18.87, 90.9)]
)
def test_sumcomp_gives_its_authors_figures(size, snr_db, published):
    keys = {"nodes": 100, "values": 300_000, "scheme.name": "sumcomp", "scheme.decoder": "ml"}
    [row] = sweep({"channel.snr_db": [snr_db]}, {**keys, "scheme.levels": [size, size]})
    assert row["mse"] == pytest.approx(published, rel=0.03)


def test_mse_is_in_the_users_units_and_level_mse_in_levels():
    keys = {"input.range": [1, 31], "channel.snr_db": 10}
    total, mean, norm = sweep({"input.function": ["sum", "mean", "norm"]}, keys)
    assert total["level_mse"] == mean["level_mse"] == norm["level_mse"] > 0
    assert total["mse"] == pytest.approx(4 * total["level_mse"]) == pytest.approx(9 * mean["mse"])
    assert norm["predicted_mse"] is None


def test_no_errors_still_leave_an_upper_bound():
    [row] = sweep({"channel.snr_db": [60]})
    assert row["mse"] == row["error_rate"] == row["mse_ci_low"] == 0
    assert row["mse_ci_high"] == pytest.approx(-np.log(0.025) / 20_000)


def test_a_point_depends_on_its_seed_and_not_on_its_neighbours():
    alone = sweep({"channel.snr_db": [10]})[0]
    assert sweep({"channel.snr_db": [5, 10]})[1] == alone
    assert sweep({"channel.snr_db": [10]}, {"seed": 2})[0]["mse"] != alone["mse"]


@pytest.fixture
def split_sweep(monkeypatch):
    """A sweep whose points are each split into several tasks."""
    monkeypatch.setattr(symbols, "PART_LEVELS", 300_000)
    over = {"channel.snr_db": [5, 10], "channel.noise": ["gaussian", "cauchy"]}
    return lambda **options: sweep(over, {"values": 20_002, "scheme.decoder": "mmse"}, **options)


def test_the_number_of_processes_changes_nothing(split_sweep):
    steps = []
    rows = split_sweep(progress=lambda *step: steps.append(step))
    assert steps == [(done, 12) for done in range(13)]
    assert {row["trials"] for row in rows} == {20_002}
    assert split_sweep(jobs=2) == rows == split_sweep(jobs=None)


def test_a_dask_cluster_changes_nothing(split_sweep):
    distributed = pytest.importorskip("distributed")
    local = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs=local,
    ) as cluster:
        remote = {"jobs": None, "scheduler": cluster.scheduler_address}
        assert split_sweep(**remote) == split_sweep()
        assert cluster.scheduler.n_tasks == 12
        with pytest.raises(InputError, match="At scheme.name=nonesuch"):
            sweep({"scheme.name": ["nonesuch"]}, **remote)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"jobs": 0}, "1 or more"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "--jobs or --scheduler"),
        ({"jobs": None, "scheduler": "127.0.0.1"}, "Give the address"),
        ({"jobs": None, "scheduler": "foo://127.0.0.1:1"}, "Give the address"),
        ({"jobs": 2, "air": True}, "one run at a time"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        sweep({"nodes": [2]}, **options)


def test_memory_does_not_grow_with_the_number_of_values():
    def peak(values):
        tracemalloc.start()
        sweep({"values": [values]})
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(10)
    assert peak(500_000) < 1.2 * peak(50_000)


def test_a_table_is_sent_row_by_row(tmp_path):
    path = tmp_path / "values.csv"
    path.write_text("a,b\n0.25,3\n7,\n,\n20,1\n")
    keys = {"input.file": str(path), "input.range": [0, 15]}
    [row] = sweep({"channel.snr_db": [60]}, keys)
    assert (row["trials"], row["mse"], row["clipped"]) == (3, 0, 1)
    assert row["quantisation_mse"] == pytest.approx((0.25**2 + 5**2) / 3)
    with pytest.raises(InputError, match="At nodes=3: .* 2 columns"):
        sweep({"nodes": [2, 3]}, keys)


def test_a_tables_own_values_set_the_error(tmp_path):
    # Noise can carry the lowest sum only upwards, which halves the chance of an error on each axis.
    path = tmp_path / "zeros.csv"
    path.write_text("a,b\n" + "0,0\n" * 5000)
    keys = {"input.file": str(path), "scheme.name": "sumcomp", "scheme.decoder": "ml"}
    [row] = sweep({"channel.snr_db": [10]}, keys)
    expected = 1 - stats.norm.cdf(np.sqrt(0.4) / 2 / np.sqrt(0.05)) ** 2
    assert_agrees({**row, "predicted_error_rate": expected}, "error_rate")


def test_a_recording_with_bursts_gives_independent_trials(tmp_path):
    noise = np.random.default_rng(1).normal(size=(60_000, 2)).astype(np.float32) / 1000
    noise[20_000:26_000] *= 30
    noise.tofile(path := tmp_path / "bursts.cf32")
    keys = {"channel.noise": str(path), "scheme.decoder": "ml", "values": 4000}
    rates = np.array([row["error_rate"] for row in sweep({"seed": range(12)}, keys)])
    assert 0.06 < rates.mean() < 0.1  # a tenth of the recording, in which most sums are wrong
    scatter = np.sum((rates - rates.mean()) ** 2) / (rates.mean() * (1 - rates.mean()) / 4000)
    assert scatter < stats.chi2.ppf(0.999, 11)
