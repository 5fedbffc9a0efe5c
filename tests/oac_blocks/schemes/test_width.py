"""`input.bits`: the alphabet and axes that it chooses, and the levels that it puts on a range."""

import json
import math

import numpy as np
import pytest

from hosts.experiment.setup import build_computation
from oac_blocks.errors import InputError
from oac_blocks.functions import FunctionSettings
from oac_blocks.noise import Noise
from oac_blocks.schemes.cautions import zero_warnings
from oac_blocks.schemes.settings import SchemeSettings


def build(name, snr_db=30, scheme_keys=None, **keys):
    settings = SchemeSettings(name, **scheme_keys or {})
    return build_computation(settings, FunctionSettings(**keys), 3, Noise("gaussian", snr_db))


@pytest.mark.parametrize("name", ["grid", "sumcomp"])
@pytest.mark.parametrize("bits, snr_db", [(1, 30), (5, 30), (16, 30), (16, 15)])
def test_a_grids_axes_carry_the_bits_with_few_errors(name, bits, snr_db):
    scheme, _ = build(name, snr_db, bits=bits)
    assert math.prod(scheme.settings.levels) == 2**bits
    assert scheme.uses == math.ceil(bits / (4 if snr_db == 30 else 2))
    rng = np.random.default_rng(0)
    levels = rng.integers(0, 2**bits, (3, 5000)).astype(np.float32)
    received = sum(scheme.encode(own, node, rng) for node, own in enumerate(levels))
    received += scheme.noise.sample(rng, received.shape)
    assert np.mean(scheme.decode(received) != levels.sum(axis=0)) < 0.002
    # A stored experiment has both keys.
    assert build(name, snr_db, {"levels": scheme.settings.levels}, bits=bits)[0].uses == scheme.uses


@pytest.mark.parametrize(
    "function, keys", [("sum", {}), ("mean", {}), ("weighted-mean", {"weights": (1, 2, 7)})]
)
@pytest.mark.parametrize("bits", [2, 9, 32])
def test_zero_is_a_level_of_a_symmetric_range(function, keys, bits):
    scheme, computation = build("exact", function=function, bits=bits, range=(-0.3, 0.3), **keys)
    values = np.random.default_rng(0).uniform(-0.3, 0.3, (3, 1000))
    values[:, :3] = [0, 0.3, -0.3]
    levels = np.array([computation.levels(own, node) for node, own in enumerate(values)])
    results = computation.value(scheme.exact(levels))
    assert results[0] == 0 and computation.clipped(values[2], 2) == 0
    assert np.abs(results - computation.exact(values)).max() <= 1.5001 * 0.6 / (2**bits - 2)


def test_axes_that_give_the_width_are_kept_even_if_they_are_the_default():
    assert build("grid", 12, {"levels": (4, 4)}, bits=4)[0].settings.levels == (4, 4)


def test_the_range_that_is_advised_for_32_bits_has_a_level_at_zero():
    scheme, _ = build("exact", bits=32)
    [warning] = zero_warnings(scheme, "sum", (-1, 2.1))
    low, high = json.loads(warning.rpartition("= ")[2].rstrip("."))
    assert (low, high) == pytest.approx((-1, 2.1)) and not zero_warnings(scheme, "sum", (low, high))


@pytest.mark.parametrize("function", ["norm", "geometric-mean", "product", "soft-max"])
def test_every_function_that_is_a_sum_keeps_its_32_bits(function):
    scheme, computation = build("exact", function=function, bits=32, range=(1, 2))
    values = np.random.default_rng(0).uniform(1, 2, (3, 1000))
    levels = np.array([computation.levels(own, node) for node, own in enumerate(values)])
    assert computation.value(scheme.exact(levels)) == pytest.approx(computation.exact(values), 1e-9)


@pytest.mark.parametrize(
    "name, scheme_keys, keys, message",
    [
        ("exact", {}, {"bits": 33}, "from 1 to 32"),
        ("grid", {}, {"bits": 17}, '"exact"'),
        ("grid", {"levels": (8, 8)}, {"bits": 8}, "scheme.levels there are 64"),
        ("grid", {"axis_levels": 4}, {}, "does not apply"),
        ("exact", {"axis_levels": 1}, {}, "from 2 to 256"),
        ("exact", {}, {"function": "max"}, "cannot compute the max"),
    ],
)
def test_bad_keys_are_refused(name, scheme_keys, keys, message):
    with pytest.raises(InputError, match=message):
        build(name, 30, scheme_keys, **keys)
