import math

import pytest

import oac
from hosts.experiment.file import load_experiment
from oac.designs import design_experiment
from oac_blocks.schemes.registry import SCHEMES

# Computed apart from this code: noise, nodes, q, n, SNR, the MSE of ml with equal spacing, the
# best spacings for ml, and the MSE of ml, map and mmse there.
REFERENCE = [
    ("gaussian", 20, 4, 4, 10, 2.675, 0.3541, 0.8214, 1.542, 1.529, 1.183),
    ("gaussian", 20, 4, 4, 14, 0.425, 0.4672, 0.7627, 0.2077, 0.2065, 0.1561),
    ("gaussian", 20, 4, 4, 18, 0.006491, 0.5645, 0.6938, 0.00308, 0.003064, 0.002367),
    ("gaussian", 20, 6, 4, 10, 10.23, 0.233, 0.8206, 3.399, 3.371, 2.691),
    ("gaussian", 20, 6, 4, 18, 0.2194, 0.4057, 0.645, 0.03319, 0.03308, 0.02527),
    ("gaussian", 20, 4, 6, 18, 0.1008, 0.4069, 0.5214, 0.07673, 0.07648, 0.05856),
    ("gaussian", 10, 6, 6, 10, 13.73, 0.2052, 0.5484, 9.22, 9.125, 6.978),
    ("gaussian", 10, 6, 6, 18, 0.7416, 0.2782, 0.5152, 0.2551, 0.2538, 0.1918),
    ("gaussian", 10, 4, 4, -10, 213, 0.3888, 0.8055, 156.2, 86.76, 85.32),
    ("gaussian", 10, 4, 4, 0, 22.67, 0.4, 0.8, 17.04, 15.68, 14.26),
    ("gaussian", 3, 4, 4, 12, 1.255, 0.3885, 0.8057, 0.6402, 0.6183, 0.4661),
    ("cauchy", 10, 4, 4, 0, 474.3, 0.3098, 0.8391, 395.9, 123.7, 100),
    ("cauchy", 10, 4, 4, 10, 51.2, 0.3281, 0.8321, 42.44, 19.54, 16.25),
    ("cauchy", 10, 4, 4, 20, 5.133, 0.3299, 0.8314, 4.254, 2.024, 1.716),
    ("cauchy", 10, 8, 8, 10, 934.8, 0.1047, 0.4237, 713.3, 305, 250.5),
    ("cauchy", 100, 4, 4, 10, 513.2, 0.3297, 0.8314, 425.3, 75.13, 60.93),
]


def design(nodes=3, noise="gaussian", snr_db=30, **scheme):
    keys = {"nodes": nodes, "channel.noise": noise, "channel.snr_db": snr_db, "scheme": scheme}
    return design_experiment(load_experiment(None, keys))


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: str(row[:5]))
def test_the_reference_figures(row):
    noise, nodes, q, n, snr_db, *expected = row
    ml, *others = (
        design(nodes, noise, snr_db, levels=[q, n], decoder=name) for name in ("ml", "map", "mmse")
    )
    found = [ml.mse_equal_spacing, *ml.spacings, ml.mse, *(other.mse for other in others)]
    assert found == pytest.approx(expected, rel=0.002)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("noise", "decoder", "snrs_db"),
    [("gaussian", name, (-30, 0, 30, 80)) for name in ("ml", "map", "mmse")]
    + [("cauchy", "ml", (-30, 0, 30, 80)), ("cauchy", "map", (-30, 20))],
)
def test_a_thousand_nodes_at_any_snr(noise, decoder, snrs_db):
    designs = [design(1000, noise, snr, levels=[16, 16], decoder=decoder) for snr in snrs_db]
    for each in designs:
        assert 0 <= each.mse <= each.mse_equal_spacing * 1.001 < math.inf
        assert 0 <= each.error_rate <= 1
        assert sum(spacing**2 for spacing in each.spacings) * 255 / 12 == pytest.approx(1)
    assert [each.mse for each in designs] == sorted((each.mse for each in designs), reverse=True)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("noise", ["gaussian", "cauchy"])
@pytest.mark.parametrize("name", SCHEMES)
def test_every_scheme_at_the_ends_of_the_snr_range(name, noise):
    low, high = (design(3, noise, snr_db, name=name, levels=[2, 2]) for snr_db in (-30, 80))
    if name == "exact":  # noise costs it time, and no accuracy
        assert 0 < low.bits_per_sample < high.bits_per_sample < math.inf
    else:
        assert 0 <= high.mse < low.mse < math.inf
        assert 0 <= high.error_rate < low.error_rate <= 1


def test_spacings_are_near_equal_where_the_mse_underflows():
    result = design(snr_db=60)
    assert result.mse == 0
    assert result.spacings == pytest.approx([0.4**0.5] * 2, rel=1e-3)


def test_the_nodes_and_units_come_from_the_input(tmp_path, oac):
    (tmp_path / "in.csv").write_text("a,b,c,d\n1,2,3,4\n")
    keys = ["input.file=in.csv", "input.range=[0,30]", "input.function=mean", "channel.snr_db=9"]
    result = oac.json("design", *(word for key in keys for word in ("--set", key)))
    assert (result["nodes"], len(result["spacings"]), len(result["constellation"])) == (4, 2, 16)
    assert result["mse"] < result["mse_equal_spacing"]
    assert result["value_mse"] == pytest.approx(result["mse"] * (2 / 4) ** 2)


def test_a_warning_when_peak_cannot_work(oac):
    assert not design(2, snr_db=25, name="log-fsk", decoder="peak").warnings
    keys = ["scheme.name=log-fsk", "scheme.decoder=peak", "nodes=8"]
    done = oac("design", *(word for key in keys for word in ("--set", key)))
    assert "cannot work with 8 nodes at 30 dB" in done.stderr
    assert "256 for each value" in done.stdout


def test_a_size_past_the_limit_is_refused(oac):
    assert "65,536 points" in oac("design", "--set", "nodes=100000", status=2).stderr


@pytest.mark.parametrize("policy", ["invert", "truncate"])
def test_in_fading_the_design_is_the_one_that_a_sweep_measures(policy):
    keys = {"channel.fading": "rayleigh", "channel.snr_db": 20, "scheme.decoder": "ml"}
    [row] = oac.sweep(None, {**keys, "values": 50_000}, over={"power.policy": [policy]}, jobs=1)
    designed = oac.design(None, {**keys, "power.policy": policy})
    assert designed.error_rate == pytest.approx(row["error_rate"], abs=0.01)
