"""The exact scheme in symbol-level sweeps and in `design`."""

import numpy as np
import pytest

import oac
from tests.runs import sets

KEYS = {"scheme.name": "exact", "input.bits": 16, "values": 12_000}


def test_the_rate_falls_with_the_snr_and_is_the_one_designed():
    rows = oac.sweep(None, KEYS, over={"channel.snr_db": [30, 15, 8]}, jobs=1)
    assert [(row["error_rate"], row["lost"]) for row in rows] == [(0, 0)] * 3
    for row in rows:
        snr_db = row["channel.snr_db"]
        design = oac.design(None, {**KEYS, "channel.snr_db": snr_db})
        assert row["bits_per_sample"] == pytest.approx(design.bits_per_sample, rel=0.15)
        # Within 2.3 bits a channel use of Shannon's limit for one node alone, and under it.
        assert 0 < np.log2(1 + 10 ** (snr_db / 10)) - 16 / row["channel_uses"] < 2.3


def test_silent_nodes_count_against_total_mse_alone():
    fading = {"channel.fading": "rayleigh", "power.policy": "truncate", "power.threshold_db": -5}
    [row] = oac.sweep(None, {**KEYS, **fading}, over={"nodes": [4]}, jobs=1)
    assert row["mse"] == 0 < row["total_mse"] and row["silent_share"] > 0
    # The rows of a batch share one channel, so they are no independent trials of it.
    assert row["total_mse_ci_high"] is None


def test_a_point_that_loses_every_value_has_a_row_and_fails_the_command(oac):
    keys = ("scheme.name=exact", "scheme.axis_levels=16", "run.resends=1", "values=2000")
    over = ("--over", "channel.snr_db=0,35")
    lost, whole = oac.json("sweep", *sets(*keys), *over, "--out", "out", status=1)
    assert (lost["lost"], lost["bits_per_sample"], lost["mse"]) == (2000, 0, None)
    assert (whole["verified"], whole["resent"]) == (2000, 0)
    assert (oac.folder / "out/sweep.png").exists()


def test_resends_can_be_swept():
    keys = {**KEYS, "values": 500, "channel.snr_db": 0}
    few, many = oac.sweep(None, keys, over={"run.resends": [0, 16]}, jobs=1)
    assert (few["lost"], many["lost"]) == (500, 0)


def test_the_rate_of_narrow_values_never_dips_as_the_snr_rises():
    keys = {**KEYS, "input.bits": 4, "values": 20_000}
    rows = oac.sweep(None, keys, over={"channel.snr_db": [16, 18, 20, 22]}, jobs=1)
    assert np.diff([row["bits_per_sample"] for row in rows]).min() >= 0
