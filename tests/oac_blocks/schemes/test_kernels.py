"""The compiled loops against NumPy, and the table of an axis against its definition."""

import numpy as np
import pytest
from scipy import stats

from oac_blocks.noise import AxisNoise
from oac_blocks.schemes import kernels
from oac_blocks.schemes.axis import Axis
from oac_blocks.schemes.axis_table import AxisTable

ODD = [np.nan, np.inf, -np.inf, 1e30, -1e30]


@pytest.mark.parametrize("uses", [1, 3])
def test_a_level_off_the_table_takes_the_nearer_end_and_nan_the_first_row(uses):
    table = (np.arange(4 * uses) * (1 + 2j)).astype(np.complex64).reshape(4, uses)
    levels, symbols = np.float32([2, 1, -1, 4, *ODD]), np.empty((9, uses), np.complex64)
    kernels.copy_rows(table, levels, symbols)
    np.testing.assert_array_equal(symbols, table[[2, 1, 0, 3, 0, 3, 0, 3, 0]])


def test_nearest_points_round_as_numpy_does_at_the_thresholds():
    scale, offset = np.float32(1.5921), np.float32(4.5)
    near = np.float32((np.arange(-1, 11) + 0.5 - offset) / scale)[:, None]
    samples = np.append(near + np.spacing(near) * np.float32(range(-9, 10)), np.float32(ODD))
    expected = np.clip(np.rint(samples * scale + offset), 0, 9)
    np.testing.assert_array_equal(kernels.nearest_points(samples, scale, offset, 9), expected)


@pytest.mark.parametrize("noise", [AxisNoise(False, (0.3,)), AxisNoise(True, (0.05,))], ids=str)
def test_the_table_changes_no_decision_even_beside_a_threshold(noise):
    axis = Axis(stats.binom(9, 0.5).logpmf(np.arange(10)), noise, "map")
    coarse = np.linspace(-20, 30, 50_001)
    steps = coarse[np.flatnonzero(np.diff(axis.estimate(coarse)))]
    assert len(steps) >= 9
    positions = np.append(coarse, steps[:, None] + np.linspace(-0.003, 0.003, 5000))
    samples = np.float32((positions - 4.5) / 1.6)
    expected = axis.estimate(samples.astype(float) * 1.6 + 4.5)
    np.testing.assert_array_equal(AxisTable(axis).estimate(samples, 1.6, 4.5), expected)
