"""The scorer, against errors worked out by hand."""

import shutil
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
import pytest

from hosts.experiment.batches import Supply
from hosts.experiment.file import load_experiment
from hosts.experiment.setup import Setup
from hosts.results.run_log import Origin, RunLog
from hosts.results.summary import read_summary
from oac.report import write_report
from oac_blocks.noise import Noise

ALL = np.ones(3, bool)
#: Over the range 0 to 30 in 16 levels, these round to 0, 2, 4; 10, 10, 10; and 30, 20.
READINGS = np.array([[0.5, 10.0, 29.5], [2.5, 10.5, np.nan], [4.5, 9.25, 20.0]])


class Table:
    def read(self, start, stop):
        return READINGS[:, start:stop]


TABLE = Table()


def scored(place, active=ALL, spoil=lambda estimates: estimates, table=TABLE, **supply):
    """The summary of three rows that a perfect decoder gave, from the `active` nodes."""
    keys = {"nodes": 3, "values": 3, "input.range": [0, 30], **supply.pop("keys", {})}
    setup = Setup.build(load_experiment(None, keys), Noise())
    run_log = RunLog(place, setup, Origin("run", "", True, "table" if table else "random"), 0.0)
    batch = Supply(setup, table).batch(0, 0, 3)
    estimates = spoil(np.nansum(batch.levels[active], axis=0))
    run_log.ledger.settle(setup, replace(batch, **supply), estimates, active)
    return run_log.finish("complete")


def test_total_mse_counts_the_rounding_that_mse_leaves_out(tmp_path):
    summary = scored(tmp_path)
    assert summary.mse == 0
    assert summary.total_mse == pytest.approx((1.5**2 + 0.25**2 + 0.5**2) / 3)
    page = write_report(tmp_path, tmp_path / "page.html").read_text()
    assert page.index("<dt>Total MSE</dt><dd><b>0.854") < page.index("<dt>MSE")


def test_partial_rows_are_scored_for_what_was_withheld_and_say_who(tmp_path):
    summary = scored(tmp_path, np.array([True, False, True]))
    assert (summary.delivered, summary.partial, summary.mse) == (1, 2, 0)
    assert summary.total_mse == pytest.approx(((4 - 7.5) ** 2 + (20 - 29.75) ** 2 + 0.5**2) / 3)
    assert "2 lack node 1, and are marked partial" in summary.verdict
    rows = summary.results()
    assert rows["status"].tolist() == ["partial", "partial", "ok"]
    assert rows["missing_nodes"].tolist() == ["1", "1", ""]


def test_a_row_whose_every_node_is_missing_is_lost(tmp_path):
    summary = scored(tmp_path, np.array([False, True, False]))
    rows = summary.results()
    assert rows["status"].tolist() == ["partial", "partial", "lost"]
    assert rows["missing_nodes"].tolist() == ["0 2"] * 3
    assert (summary.lost, summary.invalid) == (1, 0)


def test_random_levels_are_their_own_raw_inputs(tmp_path):
    summary = scored(tmp_path, spoil=lambda estimates: estimates + 1, table=None)
    assert summary.total_mse == summary.mse == 4


def test_total_mse_is_unknown_without_the_raw_inputs(tmp_path):
    summary = scored(tmp_path, exact=None)
    assert (summary.mse, summary.total_mse) == (0, None)


@pytest.mark.parametrize("function", ["sum", "norm"])  # the norm would clip infinity to its range
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_an_invalid_estimate_is_never_ok_and_spoils_the_mse(tmp_path, bad, function):
    keys = {"input.function": function}
    summary = scored(tmp_path, spoil=lambda estimates: estimates + np.array([0, bad, 0]), keys=keys)
    assert summary.results()["status"].tolist() == ["ok", "lost", "ok"]
    assert (summary.delivered, summary.lost, summary.invalid, summary.wrong) == (2, 1, 1, 1)
    assert summary.mse is summary.level_mse is summary.total_mse is None
    assert not summary.succeeded and "NaN or infinite" in summary.verdict
    assert "NaN or infinite" in write_report(tmp_path, tmp_path / "page.html").read_text()


def test_version_1_results_still_read(tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "stored/v1-random", place := tmp_path / "run")
    summary = msgspec.structs.replace(read_summary(place), folder=str(place))
    rows = summary.results()
    assert summary.total_mse is None
    assert rows["index"].tolist() == list(range(60))
    assert set(rows["nodes"]) == {summary.nodes} and set(rows["missing_nodes"]) == {""}
