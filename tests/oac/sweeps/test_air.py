import csv

import pytest

from hosts.experiment import Experiment
from oac.sweeps import sweep_experiment
from oac_blocks.errors import InputError, RunError

launch = pytest.importorskip("hosts.processes.launch")


def test_whole_runs_meet_the_prediction_and_a_lost_one_keeps_its_row(oac):
    keys = ("nodes=2", "values=5000", "channel.snr_db=12", "channel.clocks=ideal", "run.resends=0")
    settings = [word for key in keys for word in ("--set", key)]
    over = "channel.faults=[],[{kind='mute', node=1, at=0, duration=0.2}]"
    clean, muted = oac.json("sweep", "--air", *settings, "--over", over, "--out", "out", status=1)
    assert (clean["trials"], clean["lost"], clean["failure"]) == (5000, 0, None)
    assert clean["mse"] == pytest.approx(clean["level_mse"])
    width = clean["mse_ci_high"] - clean["mse_ci_low"]
    assert abs(clean["mse"] - clean["predicted_mse"]) < width < clean["mse"] / 2
    assert muted["lost"] > 0
    assert muted["trials"] == 5000 - muted["lost"]
    rows = csv.DictReader((oac.folder / "out" / "sweep.csv").read_text().splitlines())
    assert [int(row["lost"]) for row in rows] == [0, muted["lost"]]


@pytest.fixture
def failing_runs(monkeypatch):
    started = []

    def fail(experiment, out):
        started.append(experiment.nodes)
        raise RunError("No node joined.")

    monkeypatch.setattr(launch, "run_experiment", fail)
    return started


def test_a_failed_run_does_not_end_the_sweep(failing_runs):
    rows = sweep_experiment(Experiment(), {"nodes": [2, 3]}, air=True)
    assert [(row["mse"], row["failure"]) for row in rows] == [(None, "No node joined.")] * 2


def test_a_bad_point_is_refused_before_any_run(failing_runs):
    with pytest.raises(InputError, match="At nodes=5000"):
        sweep_experiment(Experiment(), {"nodes": [2, 5000]}, air=True)
    assert not failing_runs
