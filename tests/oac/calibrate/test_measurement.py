import json
import shlex

import numpy as np
import pytest

from oac_blocks.channel.air import Air
from oac_blocks.channel.settings import ChannelSettings
from tests.runs import run, sets


def calibrate(oac, seconds, *keys):
    return oac.json(
        "calibrate", *sets("run.processes=1", *keys), "--seconds", seconds, "--out", "c"
    )


def test_it_finds_the_emulators_crystals_from_samples_alone(oac):
    jump = "channel.faults=[{kind='phase-jump', node=1, at=1}]"
    found = calibrate(oac, 3, "channel.clocks=free", jump)
    assert found["phase_jumps"] == 1
    true_hz = Air(ChannelSettings(clocks="free"), 3, 915e6, 1e6, 1, -20).frequency_errors_hz
    np.testing.assert_allclose([n["frequency_error_hz"] for n in found["nodes"]], true_hz, atol=2)
    assert 1e-10 / 1.5 < found["stability"] < 1.5e-10
    assert all(0.04 <= node["loop_delay_s"] < 0.043 for node in found["nodes"])
    assert not found["heavy_tailed"] and found["tone"] is None
    assert found["noise"]["snr_db"] == pytest.approx(30, abs=1)
    assert json.loads((oac.folder / "c/calibration.json").read_text())["nodes"] == found["nodes"]
    assert (oac.folder / "c/calibration.png").read_bytes().startswith(b"\x89PNG")


def test_each_nodes_leak_is_measured_apart_from_the_others(oac):
    keys = "channel.clocks=free", "channel.dc_db=-15", "channel.gain_spread_db=12", "seed=6"
    nodes = calibrate(oac, 1, *keys, "channel.echo_db=-300")["nodes"]
    # The leak is dc_db under the signal of the weakest node, which sends at the limit of -20 dB. It
    # follows a node's path, and 0.55 of its hardware gain.
    expected = [-15 + node["gain_db"] + 0.55 * (node["transmit_gain_db"] + 20) for node in nodes]
    assert np.ptp(expected) > 2
    np.testing.assert_allclose([node["leak_db"] for node in nodes], expected, atol=0.5)


def test_crystals_that_turn_many_times_in_a_frame_are_still_measured(oac):
    found = calibrate(oac, 2, "channel.clocks=free", "channel.stability=1e-8")
    assert 1e-8 / 1.5 < found["stability"] < 1.5e-8
    assert "scheme.name=vote" in found["advice"]["set"]
    assert "25 % wrong" in found["advice"]["note"]  # 3/4 of random votes split, and 1/3 go wrong


@pytest.mark.parametrize("keys", [("channel.snr_db=23.5",), ("channel.noise=cauchy",)])
def test_its_advice_gives_the_error_that_it_promised(oac, keys):
    found = calibrate(oac, 1, *keys)
    assert found["heavy_tailed"] == ("cauchy" in keys[0])
    advice = found["advice"]
    assert shlex.split(advice["options"]) == sets(*advice["set"])
    measured = run(oac, *keys, *advice["set"], "values=100000")["error_rate"]
    assert advice["error_rate"] / 1.6 < measured < advice["error_rate"] * 1.6


def test_in_strong_impulses_a_grid_gets_the_error_that_its_trial_had(oac):
    keys = "channel.noise=cauchy", "channel.snr_db=20", "channel.clocks=ideal"
    trials = calibrate(oac, 1, *keys)["trials"]
    [expected] = [t["error_rate"] for t in trials if t["settings"]["levels"] == [4, 4]]
    assert run(oac, *keys, "values=100000")["error_rate"] == pytest.approx(expected, rel=0.25)
