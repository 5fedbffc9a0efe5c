"""Sweeps compare schemes like for like: with rounding counted, and energy shown."""

import numpy as np
import pytest

import oac
from oac.sweeps.plot import sweep_panels

SCHEMES = {"scheme.name": ["grid", "log-fsk", "orthogonal"], "channel.snr_db": [10, 20]}


def test_with_real_values_total_mse_leads_and_counts_the_rounding(tmp_path):
    values = np.random.default_rng(1).uniform(0, 40, (4000, 10))
    np.save(tmp_path / "sensors.npy", values)
    keys = {"input.file": tmp_path / "sensors.npy", "input.range": [0, 40]}
    grid, analog = rows = oac.sweep(None, keys, over={"scheme.name": ["grid", "analog"]})
    step = 40 / 15
    rounding = (np.rint(values / step) * step - values).sum(axis=1)
    assert grid["mse"] == 0 < analog["mse"]
    assert grid["total_mse"] == pytest.approx(np.mean(rounding**2))
    assert grid["total_mse"] == pytest.approx(10 * step**2 / 12, rel=0.1)
    assert analog["total_mse"] == pytest.approx(0.0756, rel=0.1)  # the noise on I, in these units
    first = sweep_panels(rows, ["scheme.name"], False)[0]
    assert first.curves[0].y == [grid["total_mse"], analog["total_mse"]]


def test_with_random_levels_total_mse_is_the_mse():
    [row] = oac.sweep(over={"channel.snr_db": [10]})
    assert row["total_mse"] == row["mse"] > 0 == row["silent_share"]


def test_rows_and_legends_say_what_a_value_costs():
    rows = oac.sweep(None, {"values": 100}, over=SCHEMES)
    # A node of `orthogonal` is silent in two of its three uses.
    assert [row["energy_per_value_db"] for row in rows[::2]] == pytest.approx([10, 28.0618, 10])
    panel = sweep_panels(rows, list(SCHEMES), False)[0]
    assert [curve.label for curve in panel.curves if curve.in_legend] == [
        "scheme.name=grid (1 use)",
        "scheme.name=log-fsk (64 uses, +18.1 dB)",
        "scheme.name=orthogonal (3 uses)",
    ]


def test_at_equal_energy_a_long_value_gets_a_lower_snr():
    keys = {"values": 500, "scheme.name": "log-fsk"}
    rows = oac.sweep(None, keys, over={"channel.snr_db": [10, 15]}, energy_per_value=True)
    [plain] = oac.sweep(None, keys, over={"channel.snr_db": [-8.0618]})
    assert [row["energy_per_value_db"] for row in rows] == pytest.approx([10, 15])
    assert rows[0]["snr_per_use_db"] == pytest.approx(10 - 10 * np.log10(64), abs=1e-3)
    assert rows[0]["mse"] == plain["mse"] > 0
    assert "Energy per value" in sweep_panels(rows, ["channel.snr_db"], True)[0].x_label


def test_a_cauchy_snr_counts_amplitude():
    keys = {"values": 10, "scheme.name": "vote", "channel.noise": "cauchy"}
    [row] = oac.sweep(None, keys, over={"channel.snr_db": [20]})
    assert row["energy_per_value_db"] == pytest.approx(20 + 10 * np.log10(2**0.5), abs=1e-3)
