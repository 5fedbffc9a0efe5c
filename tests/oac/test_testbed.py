import gc
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import oac
from hosts.experiment.file import load_experiment
from hosts.results.ledger import Ledger
from hosts.virtual.monitor import radio_state
from hosts.virtual.plutos import VirtualPlutos

QUICK = {"nodes": 2, "run.processes": 1, "run.report": False}


def levels(rows):
    return np.random.default_rng(rows).integers(0, 16, (2, rows)).astype(float)


@pytest.fixture
def hosts(monkeypatch):
    """The transmitter processes. Each must have been reaped by the end of the test."""
    started = []

    class Watched(subprocess.Popen):
        def __init__(self, args, **options):
            super().__init__(args, **options)
            if "tx" in args:
                started.append(self)

    monkeypatch.setattr(subprocess, "Popen", Watched)
    yield started
    assert started and all(host.returncode is not None for host in started)


def test_calls_of_any_size_are_summed_and_replay_alike(tmp_path, monkeypatch, hosts):
    monkeypatch.chdir(tmp_path)
    sums = []
    with oac.Testbed(overrides=QUICK, out="run") as testbed:
        monkeypatch.chdir(tmp_path.parent)
        for rows in (1, 0, 4000, 7, 1470, 1471):
            values = levels(rows)
            values[0, 1::3] = values[1, 1::2] = np.nan
            expected = np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))
            sums.append(testbed.aggregate(values))
            np.testing.assert_array_equal(sums[-1], expected, strict=True)
        for bad in ([1, 2], [[1]], [[1], [2, 3]], [["a"]] * 2, [[1j]] * 2, [[np.inf]] * 2, None):
            with pytest.raises(oac.InputError):
                testbed.aggregate(bad)
        with pytest.raises(oac.InputError, match="Set input.range"):
            testbed.aggregate([[1], [16]])
        sums.append(testbed.aggregate(np.ma.array([[3], [5]], mask=[[True], [False]])))
        assert sums[-1].tolist() == [5] and testbed.summary.delivered == 6950
    assert len(hosts) == 1 and testbed.summary.succeeded

    replayed = oac.replay(tmp_path / "run", out=tmp_path / "again")
    for summary in (testbed.summary, replayed):
        np.testing.assert_array_equal(summary.results()["estimate"], np.concatenate(sums))


def test_lost_values_raise_and_the_programs_own_error_passes_through(hosts):
    mute = {"kind": "mute", "node": 1, "at": 0.03, "duration": 0.02}
    testbed = oac.Testbed(overrides={**QUICK, "run.resends": 0, "channel.faults": [mute]})
    with pytest.raises(ZeroDivisionError), testbed:
        with pytest.raises(oac.RunError, match="of these 15,000 values were lost"):
            testbed.aggregate(levels(15_000))
        assert testbed.aggregate([[1], [2]]).tolist() == [3]
        raise ZeroDivisionError
    summary = testbed.summary
    assert summary.status == "complete"
    assert np.count_nonzero(summary.results()["status"] == "lost") == summary.lost > 0
    with pytest.raises(oac.InputError, match="not open"):
        testbed.aggregate([[1], [2]])
    del testbed
    gc.collect()
    assert not Path(summary.folder).exists()


def test_ctrl_c_in_a_call_leaves_a_whole_run(monkeypatch, hosts):
    settle, handler = Ledger.settle, signal.getsignal(signal.SIGINT)

    def settle_and_interrupt(ledger, *args):
        if ledger.rows == 0:
            os.kill(os.getpid(), signal.SIGINT)
        settle(ledger, *args)

    monkeypatch.setattr(Ledger, "settle", settle_and_interrupt)
    with pytest.raises(KeyboardInterrupt), oac.Testbed(overrides=QUICK) as testbed:
        testbed.aggregate(levels(30_000))
    summary = testbed.summary
    assert summary.status == "interrupted" and 0 < summary.delivered < 30_000
    assert summary.results()["index"].tolist() == list(range(30_000))
    assert signal.getsignal(signal.SIGINT) is handler


def test_radios_stay_locked_between_calls_and_are_silent_afterwards(hosts, monkeypatch):
    # With the shortest scheduling advance a busy computer makes an order late, and with 4x4
    # the crystals spoil a frame now and then. Either is a resend that says nothing of the pause.
    monkeypatch.setattr("hosts.receiver.advance.SchedulingAdvance.samples", 100_000)
    keys = {**QUICK, "channel.clocks": "free", "scheme.levels": [2, 2, 2, 2]}
    with VirtualPlutos(load_experiment(None, keys)) as plutos:
        with oac.Testbed(overrides={**keys, **plutos.overrides}) as testbed:
            assert testbed.aggregate([[1], [2]]).tolist() == [3]
            # This air moves only while the receiver reads it.
            until = radio_state(plutos.receiver).air_seconds + 0.5
            while radio_state(plutos.receiver).air_seconds < until:
                time.sleep(0.2)
            values = levels(2000)
            np.testing.assert_array_equal(testbed.aggregate(values), values.sum(axis=0))
        assert all(radio_state(uri).silent for uri in plutos.transmitters)
    assert testbed.summary.succeeded and testbed.summary.resent == 0


def test_it_refuses_a_table_and_use_before_opening():
    with pytest.raises(oac.InputError, match="input.file"):
        oac.Testbed(overrides={"input.file": "a.csv"})
    with pytest.raises(oac.InputError, match="`with` block"):
        oac.Testbed().aggregate(np.zeros((3, 1)))
