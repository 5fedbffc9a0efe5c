"""Whole runs on paths that move, sink and drop out."""

import numpy as np
import pytest

import oac
from tests.runs import results

KEYS = {
    "channel.clocks": "free",
    "channel.feedback_delay": 0.02,
    "run.processes": 1,
    "run.record": False,
    "run.report": False,
}


def run(folder, keys):
    """The summary, and the rows of frames.csv as (frames, nodes), from the first data frame on."""
    done = oac.run(None, {**KEYS, **keys}, out=folder / "run")
    frames = np.genfromtxt(folder / "run/frames.csv", delimiter=",", names=True)
    frames = frames.reshape(-1, done.nodes)
    return done, frames[np.argmax(np.isfinite(frames["batch"][:, 0])) :]


def test_the_nodes_stay_aligned_in_rician_fading(tmp_path):
    keys = {"channel.fading": "rician", "channel.doppler_hz": 3, "values": 250_000}
    done, frames = run(tmp_path, keys)
    assert done.delivered == done.values
    assert done.phase_error_deg < 3
    assert done.resent < 0.3 * done.values
    assert np.nanstd(frames["path_gain_db"], axis=0).min() > 1  # the paths did move


def test_power_control_follows_a_shadow_down_and_up(tmp_path):
    shadow = {"kind": "shadow", "at": 0.1, "node": 1, "ramp": 0.3, "duration": 0.2}
    keys = {"channel.faults": [shadow], "channel.gain_spread_db": 0, "values": 350_000}
    done, frames = run(tmp_path, keys)
    assert done.delivered == done.values
    assert done.resent < 0.25 * done.values
    path, target = frames["path_gain_db"], frames["target_dbfs"][:, 0]
    assert path[0] - np.nanmin(path, axis=0) == pytest.approx([0, 10, 0], abs=1.5)
    assert target[0] - np.nanmin(target) == pytest.approx(10, abs=1.5)
    assert target[-1] == pytest.approx(target[0], abs=1)


def test_a_node_with_gain_to_spare_raises_it_and_the_others_lose_nothing(tmp_path):
    # With this seed, node 0 starts 10 dB under the limit of -20 dB.
    shadow = {"kind": "shadow", "at": 0.05, "node": 0, "ramp": 0.3, "duration": 5, "depth_db": 8}
    keys = {"channel.faults": [shadow], "channel.gain_spread_db": 10, "values": 180_000, "seed": 2}
    done, frames = run(tmp_path, keys)
    gains, target = frames["transmit_gain_db"][:, 0], frames["target_dbfs"][:, 0]
    assert (done.delivered, done.wrong) == (done.values, 0)
    assert gains[0] <= -30
    assert gains[0] + 6 < gains[-1] <= -20
    assert target[-1] == pytest.approx(target[0], abs=1)


def test_under_truncate_a_node_sits_out_its_fade_and_returns(tmp_path):
    shadow = {"kind": "shadow", "at": 0.1, "node": 2, "ramp": 0.3, "duration": 0.1, "depth_db": 20}
    keys = {"channel.faults": [shadow], "values": 300_000, "run.min_nodes": 2}
    done, frames = run(tmp_path, {**keys, "power.policy": "truncate", "scheme.levels": [2, 2]})
    rows = results(tmp_path / "run")
    whole = rows["status"] == "ok"
    assert done.delivered + done.partial == done.values
    assert whole[0]
    assert whole[-1]
    assert set(rows["nodes"][~whole]) == {2}
    assert set((rows["truth"] - rows["estimate"])[~whole]) == {0, 1, 2, 3}
    assert np.array_equal(rows["estimate"][whole], rows["truth"][whole])
    assert (np.nanmin(frames["sends"], axis=0) == [1, 1, 0]).all()


def test_no_short_outage_passes_for_a_whole_sum(tmp_path):
    rng = np.random.default_rng(0)
    mutes = [
        {"kind": "mute", "at": at, "node": rng.integers(3), "duration": 10 ** rng.uniform(-4, -2.5)}
        for at in np.cumsum(rng.uniform(0.012, 0.03, 30))
    ]
    done, _ = run(tmp_path, {"channel.faults": mutes, "values": 150_000})
    assert (done.delivered, done.wrong) == (done.values, 0)
    assert done.frames["missing"] >= 25


def test_frames_are_not_refused_for_misalignment_that_impulsive_noise_dwarfs(tmp_path):
    keys = {"channel.clocks": "ideal", "channel.noise": "cauchy", "channel.snr_db": 10}
    done, _ = run(tmp_path, {**keys, "nodes": 10, "values": 100_000, "scheme.decoder": "map"})
    assert done.delivered == done.values
    assert done.resent < 0.25 * done.values
    assert done.mse == pytest.approx(done.predicted_mse, rel=0.25)


def test_at_4_ms_per_second_frames_keep_their_duration_and_replay(tmp_path):
    keys = {"radio.sample_rate": 4e6, "values": 60_000, "run.record": True}
    done, frames = run(tmp_path, keys)
    assert (done.delivered, done.wrong) == (done.values, 0)
    assert np.diff(frames["time_s"][:, 0]) == pytest.approx(0.01088, abs=1e-5)
    oac.replay(tmp_path / "run", {"run.report": False}, out=tmp_path / "replay")
    assert np.array_equal(*(results(tmp_path / name)["estimate"] for name in ("run", "replay")))


def test_data_does_not_wait_for_ever_for_a_node_in_a_fade(tmp_path, caplog):
    shadow = {"kind": "shadow", "at": 0.02, "node": 1, "duration": 100, "depth_db": 20}
    keys = {"channel.faults": [shadow], "power.policy": "truncate", "run.rejoin_timeout": 3}
    with pytest.raises(oac.RunError, match="Node 1 is in a fade, and data has waited for 3 s"):
        run(tmp_path, {**keys, "values": 500_000})
    assert "waiting for a fade to end at node 1" in caplog.text
