"""Without noise every scheme gives its statistic, at unit energy, and again from its settings."""

from dataclasses import replace
from math import gcd

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oac_blocks.noise import Noise
from oac_blocks.schemes.registry import SCHEMES, build_scheme
from tests.scheme_trials import QUIET, build, random_levels, through_air

AXES = st.lists(st.integers(1, 9), min_size=1, max_size=4).map(tuple).filter(lambda a: max(a) > 1)
NUMPY = {
    "sum": np.nansum,
    "max": np.nanmax,
    "min": np.nanmin,
    "median": np.nanmedian,
    "product": np.nanprod,
}


def check(scheme, energy=None):
    rng = np.random.default_rng(0)
    levels = random_levels(scheme, 40, rng)
    levels[:, 0], levels[:, 1] = 0, np.array(scheme.alphabets) - 1
    levels[1:2, 2:5] = levels[2:, 4] = np.nan
    truth = NUMPY[scheme.statistic](levels.astype(float), axis=0)
    estimates = scheme.decode(through_air(scheme, levels, rng), None, ~np.isnan(levels))
    real_valued = scheme.continuous or scheme.settings.decoder == "mmse"
    np.testing.assert_allclose(estimates, truth, rtol=0, atol=0.05 if real_valued else 0)
    np.testing.assert_array_equal(scheme.exact(levels), truth)
    node = int(np.argmax(scheme.alphabets))
    symbols = scheme.encode(np.arange(scheme.alphabets[node], dtype=np.float32), node, rng)
    assert symbols.dtype == np.complex64
    assert np.mean(np.abs(symbols) ** 2) == pytest.approx(energy or 1, rel=1e-5)
    assert np.abs(symbols).max() <= scheme.peak * (1 + 1e-6)


@given(
    st.sampled_from(["grid", "sumcomp"]),
    st.integers(1, 60),
    AXES,
    st.sampled_from(["ml", "map", "mmse", "map-approx"]),
)
def test_grids(name, nodes, levels, decoder):
    check(build(nodes, name=name, levels=levels, decoder=decoder))


@pytest.mark.parametrize(
    ("nodes", "levels"), [(1000, (16, 16)), (64, (1024,)), (256, (256, 256)), (2, (2,) * 16)]
)
@pytest.mark.parametrize("decoder", ["ml", "map"])
def test_grids_at_their_limits(nodes, levels, decoder):
    check(build(nodes, name="sumcomp", levels=levels, decoder=decoder))


@given(st.integers(2, 5), st.lists(st.integers(1, 3), min_size=1, max_size=3), st.booleans())
def test_an_alphabet_for_each_node(q, rows, joint):
    alphabets = tuple(q * row for row in rows)
    scheme = build(
        len(rows), levels=(q, 2), node_alphabets=alphabets, decoder="joint" if joint else "map"
    )
    assert scheme.alphabets == alphabets
    check(scheme)


@given(
    st.integers(1, 8),
    st.integers(2, 32),
    st.tuples(st.integers(1, 7), st.integers(1, 7)).filter(lambda pair: gcd(*pair) == 1),
    st.tuples(st.floats(-2, 2), st.floats(0.2, 3)),
)
def test_lattices(nodes, size, bases, rho):
    check(build(nodes, name="sumcomp", levels=(size,), bases=bases, rho=rho))


@given(st.integers(1, 6), st.integers(2, 16), st.sampled_from(list(NUMPY)))
def test_log_fsk_ml(nodes, size, statistic):
    check(build(nodes, statistic=statistic, name="log-fsk", levels=(size,)))


@pytest.mark.parametrize(("nodes", "size"), [(127, 16), (7, 256)])
def test_log_fsk_ml_at_its_limits(nodes, size):
    check(build(nodes, name="log-fsk", levels=(size,)))


@given(st.integers(1, 10), st.integers(2, 32))
def test_log_fsk_peak(nodes, size):
    check(build(nodes, name="log-fsk", levels=(size,), decoder="peak"))


@settings(max_examples=12)
@given(st.integers(1, 4), st.integers(2, 5), st.sampled_from(["sum", "max", "min", "product"]))
def test_channelcomp(nodes, size, statistic):
    check(build(nodes, statistic=statistic, name="channelcomp", levels=(size,)))


@given(st.integers(1, 5), st.integers(2, 5), st.sampled_from(list(NUMPY)))
def test_orthogonal_spends_the_energy_of_one_grid_symbol(nodes, q, statistic):
    scheme = build(nodes, statistic=statistic, name="orthogonal", levels=(q, 3))
    assert scheme.uses == nodes
    check(scheme, energy=1 / nodes)


@pytest.mark.parametrize("name", ["hybrid", "analog"])
@pytest.mark.parametrize("levels", [(4, 4), (3, 2, 2), (8,)])
def test_real_values_are_carried(name, levels):
    scheme, rng = build(5, name=name, levels=levels), np.random.default_rng(1)
    check(scheme)
    values = rng.uniform(0, np.prod(levels) - 1, (5, 500))
    estimates = scheme.decode(through_air(scheme, values, rng))
    np.testing.assert_allclose(estimates, values.sum(axis=0), atol=1e-4)
    assert np.abs(scheme.encode(values.ravel(), 0, rng)).max() <= scheme.peak


@pytest.mark.parametrize(
    "keys",
    [{"name": name, "levels": (3, 2)} for name in SCHEMES if name != "exact"]  # maps no one value
    + [{"alphabet": 24}, {"name": "sumcomp", "hexagonal": True}, {"spacings": (1, 3)}],
    ids=str,
)
def test_resolved_settings_give_the_same_symbols_under_any_noise_and_decoder(keys):
    first = build(noise=12, **keys)
    again = build_scheme(replace(first.settings, decoder=first.decoders[-1]), 3, Noise("cauchy", 3))
    levels = np.arange(first.alphabets[0], dtype=np.float32)
    np.testing.assert_array_equal(
        *(scheme.encode(levels, 1, np.random.default_rng(0)) for scheme in (first, again))
    )
    assert build_scheme(first.settings, 3, QUIET).settings == first.settings
    assert first.decode(first.encode(levels[:0], 0, np.random.default_rng(0))).shape == (0,)
