"""Whole runs in loopback, through `oac run`."""

import json
import subprocess
import sys

import numpy as np
import pytest
from sigmf import sigmffile

from tests.runs import replay, results, run, sets


def decibels(ratio):
    return 10 * np.log10(ratio)


def test_the_default_run(oac):
    table = oac("run", "--out", "run").stdout
    folder = oac.folder / "run"
    summary = json.loads((folder / "summary.json").read_text())
    assert "20,000 of 20,000 delivered" in table
    assert summary["emulated"] is True
    assert summary["error_rate"] <= 0.001
    assert summary["phase_error_deg"] < 1.5
    assert summary["delivered"] / (summary["air_seconds"] * 1e6) >= 0.25
    assert summary["measured_noise"]["snr_db"] == pytest.approx(30, abs=0.5)

    rows = results(folder)
    assert rows["index"].tolist() == list(range(20_000))
    assert np.mean(rows["estimate"] != rows["truth"]) == summary["error_rate"]
    assert (rows["truth"].mean(), rows["truth"].var()) == pytest.approx((22.5, 63.75), rel=0.04)
    sigmffile.fromfile(str(folder / "capture.sigmf-meta")).validate()
    assert {path.name for path in folder.iterdir()} == {
        *("experiment.toml", "results.csv", "frames.csv", "summary.json", "signal.npz"),
        *("capture.sigmf-meta", "capture.sigmf-data", "report.html"),
    }
    before = (folder / "results.csv").read_bytes()
    assert "--overwrite" in oac("run", "--out", "run", status=2).stderr
    assert (folder / "results.csv").read_bytes() == before


def test_a_seed_gives_the_same_run_on_a_busy_machine_and_however_nodes_are_hosted(oac):
    noisy = ("channel.snr_db=14", "channel.clocks=free", "scheme.decoder=mmse")
    run(oac, *noisy, out="idle")
    spinner = subprocess.Popen([sys.executable, "-c", "while True: pass"])
    try:
        oac("run", "idle/experiment.toml", *sets("run.processes=3"), "--out", "busy")
    finally:
        spinner.kill()
        spinner.wait()
    for name in ("results.csv", "capture.sigmf-data"):
        assert (oac.folder / "idle" / name).read_bytes() == (
            oac.folder / "busy" / name
        ).read_bytes()


def test_means_of_a_table_with_gaps(oac):
    rng = np.random.default_rng(1)
    readings = np.round(rng.gamma(4, 2.6, (4000, 12)), 2)
    readings[rng.random(readings.shape) < 0.01] = np.nan
    readings[7, 2], names = 50, [f"S{node}" for node in range(12)]
    lines = [" ".join(["Day", *names])]
    lines += [" ".join([str(day), *map("{:5}".format, row)]) for day, row in enumerate(readings)]
    (oac.folder / "wind.data").write_text("\n" + "\n".join(lines))
    keys = ("input.file=wind.data", f"input.columns={names}", "input.range=[0,45]")
    summary = run(oac, *keys, "input.function=mean", "scheme.levels=[8,8]", "channel.snr_db=35")

    quantised = np.rint(np.clip(readings, 0, 45) / 45 * 63) * 45 / 63
    rows = results(oac.folder / "run")
    np.testing.assert_allclose(rows["truth"], np.nanmean(quantised, axis=1), atol=1e-9)
    assert np.mean(np.isclose(rows["estimate"], rows["truth"])) >= 0.99
    assert np.array_equal(rows["nodes"], np.isfinite(readings).sum(axis=1))
    assert (summary["delivered"], summary["clipped"]) == (4000, np.sum(readings > 45))
    rounding = np.nanmean(quantised, axis=1) - np.nanmean(readings, axis=1)
    assert summary["quantisation_mse"] == pytest.approx(np.mean(rounding**2))
    total = rows["estimate"] - np.nanmean(readings, axis=1)
    assert summary["total_mse"] == pytest.approx(np.mean(total**2))

    (oac.folder / "wind.data").unlink()
    assert replay(oac, "run/capture.sigmf-meta")["total_mse"] == summary["total_mse"]
    as_sum = replay(oac, "run/capture.sigmf-meta", "--set", "input.function=sum", out="sum")
    assert as_sum["total_mse"] is None and as_sum["mse"] is not None
    assert (oac.folder / "replay/results.csv").read_text() == (
        oac.folder / "run/results.csv"
    ).read_text()


@pytest.mark.parametrize(
    ("noise", "snr_db", "within_db"),
    [("gaussian", 8, 0.5), ("gaussian", 12, 0.5), ("gaussian", 16, 0.5), ("cauchy", 20, 1.5)],
)
def test_ideal_clocks_agree_with_theory(oac, noise, snr_db, within_db):
    keys = ("channel.clocks=ideal", f"channel.noise={noise}", f"channel.snr_db={snr_db}")
    summary = run(oac, *keys, "values=400000", "run.record=false")
    assert abs(decibels(summary["mse"] / summary["predicted_mse"])) < within_db
    assert summary["phase_error_deg"] < 2  # a pilot that an impulse drowned is left out
    assert not list((oac.folder / "run").glob("capture*"))


def test_the_loop_is_what_makes_it_work(oac):
    summary = run(oac, "run.align=false", "run.resends=2", status=1)
    assert (summary["delivered"], summary["resent"]) == (0, 40_000)
    assert set(results(oac.folder / "run")["status"]) == {"lost"}
    forced = replay(oac, "run", *sets("run.check_alignment=false"))
    assert forced["error_rate"] > 0.5
    assert "too far out of alignment" in forced["verdict"]


def test_the_feedback_delay_is_honoured_and_a_fault_after_the_end_is_reported(oac):
    fault = "channel.faults=[{kind='mute', at=0.5}]"
    summary = run(oac, "channel.feedback_delay=0.2", "values=100", fault)
    assert "never struck" in summary["warnings"][0]
    frames = np.genfromtxt(oac.folder / "run/frames.csv", delimiter=",", names=True)
    assert 0.2 <= np.nanmin(frames["correction_age_s"]) < 0.215


@pytest.mark.parametrize(
    ("keys", "most_wrong"),
    [
        (("nodes=20",), 0.01),
        (("nodes=64", "scheme.levels=[2,2]", "run.record=false"), 0.01),
        (("nodes=1",), 0.001),
        (("channel.clocks=free", "radio.frequency=2.4e9", "seed=4"), 0.005),
        (
            (
                "channel.clocks=free",
                "channel.stability=1e-9",
                "scheme.levels=[2,2,2,2]",
                "scheme.decoder=joint",
            ),
            0.03,
        ),
    ],
)
def test_all_is_delivered(oac, keys, most_wrong):
    summary = run(oac, *keys)
    assert summary["delivered"] == 20_000
    assert summary["error_rate"] <= most_wrong


def test_free_clocks_are_tracked_as_well_as_physics_allows(oac):
    summary = run(oac, "channel.clocks=free", "values=400000", "run.max_record_mb=10")
    assert summary["error_rate"] <= 0.005
    assert 2.1 < summary["phase_error_deg"] < 1.5 * 2.1
    assert 9.9e6 < (oac.folder / "run/capture.sigmf-data").stat().st_size <= 10e6
    assert "max_record_mb" in summary["warnings"][0]


def test_unstable_clocks_are_said_not_to_support_a_dense_grid(oac):
    summary = run(oac, "channel.clocks=free", "channel.stability=1e-9", status=1)
    assert "as with unstable oscillators" in summary["verdict"]
    assert summary["lost"] == np.sum(results(oac.folder / "run")["status"] == "lost") > 0


def test_votes_need_no_phase(oac):
    votes = np.random.default_rng(1).integers(2, size=(30_000, 3))
    np.save(oac.folder / "votes.npy", votes)
    run(
        oac,
        "input.file=votes.npy",
        "scheme.name=vote",
        "channel.clocks=free",
        "channel.stability=1e-8",
    )
    wrong = results(oac.folder / "run")["estimate"] != (votes.sum(axis=1) >= 2)
    unanimous = np.ptp(votes, axis=1) == 0
    assert wrong[unanimous].mean() <= 0.01
    # Two unit phasors at random phases fall short of one a third of the time.
    assert wrong[~unanimous].mean() == pytest.approx(1 / 3, abs=0.013)


@pytest.mark.parametrize(
    ("kind", "duration"),
    [
        ("underflow", 0.0037),
        ("overflow", 0.0053),
        ("phase-jump", 1),
        ("mute", 0.25),
        ("overflow", 0.01088),
    ],
)
def test_a_fault_costs_time_but_no_value(oac, kind, duration):
    """The last is a slip of exactly one frame, which leaves every pilot in a pilot's place."""
    fault = f"channel.faults=[{{node=1, at=0.035, kind='{kind}', duration={duration}}}]"
    summary = run(oac, "channel.clocks=free", "values=40000", fault)
    assert (summary["delivered"], summary["wrong"]) == (40_000, 0)
    assert summary["resent"] > 0
    assert summary["slips"] == (kind in ("underflow", "overflow"))
    assert replay(oac, "run")["resent"] == summary["resent"]


@pytest.mark.parametrize(
    "keys",
    [
        ("scheme.name=log-fsk", "scheme.decoder=peak", "nodes=2", "channel.snr_db=25"),
        ("scheme.name=log-fsk", "scheme.decoder=ml", "nodes=8", "channel.snr_db=10"),
        ("scheme.name=sumcomp", "scheme.hexagonal=true"),
        ("scheme.name=hybrid",),
        ("scheme.name=analog", "channel.snr_db=40"),
        ("scheme.name=orthogonal",),
        ("scheme.name=channelcomp", "scheme.levels=[4]", "input.function=max"),
    ],
)
def test_every_scheme_runs_and_replays_to_the_same_estimates(oac, keys):
    assert run(oac, *keys, "values=400")["error_rate"] < 0.01
    replay(oac, "run")
    assert (oac.folder / "replay/results.csv").read_text() == (
        oac.folder / "run/results.csv"
    ).read_text()


def test_a_recording_serves_as_the_noise(oac):
    rng = np.random.default_rng(1)
    bursts = np.repeat(np.where(rng.random(4000) < 0.03, 30, 1), 50)
    np.save(oac.folder / "noise.npy", bursts * (rng.normal(size=(200_000, 2)) @ [1, 1j]))
    summary = run(oac, "channel.noise=noise.npy", "values=60000")
    assert summary["design_noise"]["kind"] == summary["measured_noise"]["kind"] == "mixture"
    assert abs(decibels(summary["mse"] / summary["predicted_mse"])) < 1.5


def test_a_node_that_starts_in_a_deep_fade_is_waited_for(oac):
    fading = "channel.fading=rayleigh", "channel.doppler_hz=0.5", "channel.feedback_delay=0.02"
    keys = "seed=3", "nodes=5", "channel.clocks=free", "values=3000", "run.record=false"
    assert run(oac, *fading, *keys)["delivered"] == 3000  # node 1 starts 25 dB under another


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (("channel.snr_db=-25",), "was not heard"),
        (("channel.gain_spread_db=30", "channel.snr_db=40", "seed=2"), "past the cap"),
    ],
)
def test_a_node_that_cannot_take_part_is_named(oac, keys, words):
    summary = run(oac, *keys, "run.record=false", status=1)
    assert summary["status"] == "failed"
    assert words in summary["failure"]


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("channel.snr=10", "channel.snr_db"),
        ("nodes=129", "1 to 128"),
        ("run.min_nodes=4", "min_nodes"),
        ("input.columns=[a,c]", "'c'"),
        ("input.columns=[a,b]", "input.range"),
        ("channel.faults=[{kind='mute', node=3}]", "node 3"),
        ("radio.receiver=ip:127.0.0.1:1", "radio.transmitters"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_no_folder(oac, key, words):
    (oac.folder / "t.csv").write_text("a,b\n1,2.5\n")
    table = ["input.file=t.csv"] * key.startswith("input")
    error = oac("run", *sets(key, *table), status=2).stderr
    assert words in error
    assert len(error.splitlines()) == 1
    assert not (oac.folder / "runs").exists()
