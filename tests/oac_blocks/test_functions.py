import numpy as np
import pytest
from scipy import special, stats

from oac_blocks.errors import InputError
from oac_blocks.functions import FunctionSettings, build_function
from tests.scheme_trials import build, through_air

WEIGHTS = (1.0, 2.0, 5.0)
FUNCTIONS = {
    "sum": lambda x, w: x.sum(),
    "mean": lambda x, w: x.mean(),
    "weighted-mean": lambda x, w: np.average(x, weights=w),
    "geometric-mean": lambda x, w: stats.gmean(x),
    "product": lambda x, w: x.prod(),
    "norm": lambda x, w: np.linalg.norm(x),
    "soft-max": lambda x, w: special.logsumexp(x),
    "max": lambda x, w: x.max(),
    "min": lambda x, w: x.min(),
    "median": lambda x, w: np.median(x),
}


def bound(function="sum", span=None, scheme=None, **keys):
    if function == "weighted-mean":
        keys.setdefault("weights", WEIGHTS)
    built = build_function(FunctionSettings(function, span, **keys), 3)
    scheme = build(3, statistic=built.statistic, **(scheme or {}))
    return built.bind(scheme), scheme


def compute(computation, scheme, values):
    levels = np.array([computation.levels(own, node) for node, own in enumerate(values)])
    present = ~np.isnan(levels)
    received = through_air(scheme, levels, np.random.default_rng(0))
    return computation.value(scheme.decode(received, None, present), present)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_of_the_values_that_are_present(name):
    values = np.random.default_rng(1).uniform(2, 5, (3, 30))
    values[0, :5] = values[1, 3:8] = values[:, 9] = np.nan
    expected = [
        FUNCTIONS[name](row[there], np.array(WEIGHTS)[there]) if there.any() else np.nan
        for row, there in zip(values.T, ~np.isnan(values.T), strict=True)
    ]
    fine = {"name": "orthogonal", "levels": (64, 64)}
    computation, scheme = bound(name, (2, 5), fine)
    np.testing.assert_allclose(computation.exact(values), expected, rtol=1e-12)
    np.testing.assert_allclose(compute(computation, scheme, values), expected, rtol=2e-3)


@pytest.mark.parametrize("span", [None, (0.5, 9)])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_levels_stand_for_values_that_need_no_rounding(name, span):
    computation, scheme = bound(name, span, {"name": "log-fsk"})
    levels = np.random.default_rng(2).integers(0, 16, (3, 50))
    values = np.array([computation.values_of(own, node) for node, own in enumerate(levels)])
    for node in range(3):
        np.testing.assert_array_equal(computation.levels(values[node], node), levels[node])
        assert computation.clipped(values[node], node) == 0
    results = compute(computation, scheme, values)
    np.testing.assert_allclose(results, computation.exact(values), atol=1e-7)
    if computation.mse_scale is not None:
        step = np.diff(computation.value(np.array([3.0, 4.0])))[0]
        assert computation.mse_scale == pytest.approx(step**2)


def test_the_ends_of_the_range_are_levels_and_what_lies_beyond_is_counted():
    computation, _ = bound("sum", (-10, 20))
    values = np.array([-10, 20, -9.1, -8.9, -11, np.inf, np.nan])
    np.testing.assert_array_equal(computation.levels(values, 0), [0, 15, 0, 1, 0, 15, np.nan])
    assert computation.clipped(values, 0) == 2


def test_a_node_with_a_smaller_alphabet_clips_sooner():
    computation, _ = bound("sum", (0, 30), {"node_alphabets": (16, 8, 16)})
    assert computation.levels(np.array([14.0, 20.0]), 1).tolist() == [7, 7]
    assert computation.clipped(np.array([14.0, 20.0]), 1) == 1


def test_a_norm_takes_negative_values_and_survives_a_sum_below_zero():
    computation, scheme = bound("norm", (-4, 4), {"name": "hybrid"})
    assert compute(computation, scheme, np.array([[-3.0], [4], [0]])) == pytest.approx(5, 1e-5)
    assert computation.value(np.array([-0.3])) == 0


def test_a_vote_says_that_it_is_a_majority():
    computation, scheme = bound("sum", (-1, 1), {"name": "vote"})
    values = np.array([[0.4, -1, 1], [0.9, -0.2, np.nan], [0.1, np.nan, np.nan]])
    assert computation.name == "majority"
    assert compute(computation, scheme, values).tolist() == [1, -1, 1]
    assert computation.exact(np.array([[1.0, 1], [1, -1], [-1, np.nan]])).tolist() == [1, -1]


@pytest.mark.parametrize("value", [2.5, -1, 16, np.inf])
def test_without_a_range_values_must_be_levels(value):
    with pytest.raises(InputError, match="Node 1 has the value .* input.range"):
        bound()[0].levels(np.array([3, np.nan, value]), 1)


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"function": "average"}, "Choose from: sum"),
        ({"span": (5, 5)}, "lower first"),
        ({"weights": WEIGHTS}, "weighted-mean"),
        ({"function": "weighted-mean", "weights": (1, 2)}, "each of the 3 nodes"),
        ({"function": "geometric-mean", "span": (0, 5)}, "above 0"),
        ({"function": "product"}, "give input.range"),
        ({"function": "soft-max", "span": (0, 6000)}, "under 0.1"),
        ({"function": "mean", "scheme": {"name": "vote"}}, "majority"),
    ],
    ids=str,
)
def test_refusals(keys, cure):
    with pytest.raises(InputError, match=cure):
        bound(**keys)


def test_a_users_own_function(tmp_path):
    path = tmp_path / "own.py"
    path.write_text(
        "import math\nfrom oac_blocks.functions import Nomographic\n"
        "harmonic = Nomographic(lambda x: 1 / x, lambda total, count: count / total)\n"
        "scalar = Nomographic(math.sqrt, lambda total, count: total)\n"
    )
    computation, scheme = bound(f"{path}:harmonic", (1, 8), {"name": "analog"})
    values = np.random.default_rng(3).uniform(1, 8, (3, 20))
    np.testing.assert_allclose(compute(computation, scheme, values), stats.hmean(values), 1e-5)
    np.testing.assert_allclose(computation.values_of(np.array([0, 15]), 0), [8, 1])
    for name, span, cause in [
        ("harmonic", (0, 8), "must be finite"),
        ("scalar", (1, 8), "must take NumPy arrays"),
        ("math", (1, 8), "Make it a Nomographic"),
    ]:
        with pytest.raises(InputError, match=cause):
            bound(f"{path}:{name}", span)
