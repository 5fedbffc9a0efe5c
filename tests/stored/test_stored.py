"""Run folders of every released format version. Never make these again: add new ones.

Each is a real run, with its recording and frames.csv cut down to the one data frame.
"""

from pathlib import Path

import numpy as np
import pytest

import oac
from oac.report import write_report
from tests.runs import results, summary

FOLDERS = sorted(Path(__file__).parent.glob("v[0-9]*"))


@pytest.mark.parametrize("searched", [False, True])
@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_it_replays_to_its_own_results(folder, searched, tmp_path):
    capture, experiment = folder / "capture.sigmf-meta", None
    if searched:
        capture, experiment = tmp_path / "bare.cf32", folder
        capture.write_bytes((folder / "capture.sigmf-data").read_bytes())
    oac.replay(capture, {"run.report": False}, experiment=experiment, out=tmp_path / "replay")
    stored, replayed = results(folder), results(tmp_path / "replay")
    np.testing.assert_array_equal(replayed["truth"], stored["truth"])
    np.testing.assert_array_equal(replayed["estimate"], stored["estimate"])


@pytest.mark.parametrize("name", ["v1-random", "v2-random"])
def test_a_report_and_a_design_come_from_it(name, tmp_path):
    folder = Path(__file__).parent / name
    page = write_report(folder, tmp_path / "report.html").read_text()
    assert "All 60 values were delivered" in page
    predicted = summary(folder)["predicted_mse"]
    assert oac.design(folder / "experiment.toml").mse == pytest.approx(predicted, rel=0.01)
