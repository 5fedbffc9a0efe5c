import itertools

import numpy as np
import pytest

from oac.report.ideal import ideal_sums
from oac_blocks.noise import Noise
from oac_blocks.schemes.registry import build_scheme
from oac_blocks.schemes.settings import SchemeSettings


@pytest.mark.parametrize(
    "settings",
    [
        SchemeSettings("grid", (4, 2)),
        SchemeSettings("grid", (2, 2, 3)),
        SchemeSettings("sumcomp", (3, 3), hexagonal=True),
        SchemeSettings("hybrid", (2, 3)),
        SchemeSettings("orthogonal", (2, 2)),
    ],
    ids=["grid", "two-uses", "hexagonal", "hybrid", "orthogonal"],
)
def test_the_ideal_sums_are_those_of_every_choice_of_levels(settings):
    scheme, rng = build_scheme(settings, 3, Noise(snr_db=20)), np.random.default_rng(0)
    levels = np.array(list(itertools.product(*map(range, scheme.alphabets))), np.float32).T
    sums = sum(scheme.encode(levels[node], node, rng) for node in range(3))
    for use in range(scheme.uses):
        near = np.abs(sums[:, use, None] - ideal_sums(scheme, use)) < 1e-3
        assert (near.sum(axis=1) == 1).all() and near.any(axis=0).all()


def test_many_nodes_give_only_the_points_in_view():
    scheme = build_scheme(SchemeSettings("sumcomp", (2, 2)), 128, Noise())
    assert ideal_sums(scheme, 0) is None
    # QPSK sums of an even count are the multiples of the square root of 2.
    steps = ideal_sums(scheme, 0, reach=5) / np.sqrt(2)
    expected = [a + 1j * b for a in range(-3, 4) for b in range(-3, 4)]
    assert steps == pytest.approx(expected, abs=1e-3)
