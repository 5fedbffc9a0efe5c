"""Whole runs through unmodified pyadi-iio and virtual Plutos."""

import json
import os
import signal
import sys
import time

import pytest

from hosts.experiment.file import load_experiment
from hosts.processes.launch import conduct
from hosts.radios.pluto_fir import BOOST_DB
from hosts.receiver import session
from hosts.virtual.monitor import radio_state
from tests.runs import (
    QUICK,
    children_of,
    finish,
    replay,
    results,
    run,
    sets,
    summary,
    wait_for,
    wait_for_results,
)


def plutos(oac, *keys):
    """The keys that name the radios, and their URIs. The hosts are told nothing of `keys`."""
    uris = json.loads(oac.start("virtual-plutos", "--json", *sets(*keys)).stdout.readline())
    named = (f"radio.receiver={uris['receiver']}", f"radio.transmitters={uris['transmitters']}")
    return named, [uris["receiver"], *uris["transmitters"]]


#: Makes each host of a run list the kernels that it loads after its stream has begun.
LATE_KERNELS = """
from hosts.receiver.stream import ReceiveStream
from hosts.transmitter.frames import FrameScheduler
from oac_blocks.kernel_cache import KernelCache

def watch(owner, name, before):
    method = getattr(owner, name)
    setattr(owner, name, lambda self, *args: (before(self), method(self, *args))[1])

streaming, late = set(), open("late.txt", "a", buffering=1)
watch(ReceiveStream, "read", streaming.add)
watch(FrameScheduler, "take", streaming.add)
watch(KernelCache, "load_overload", lambda cache: streaming and print(cache._name, file=late))
"""


def test_shared_clocks(oac, monkeypatch):
    named, uris = plutos(oac, "channel.snr_db=27")
    (oac.folder / "sitecustomize.py").write_text(LATE_KERNELS)
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", os.pathsep.join([str(oac.folder), *filter(None, sys.path)]))
        done = run(oac, *named, "run.processes=3")
    assert (oac.folder / "late.txt").read_text() == ""
    assert done["delivered"] == 20_000
    assert done["error_rate"] <= 0.001
    assert done["emulated"] is True
    assert done["design_noise"]["snr_db"] == pytest.approx(27, abs=0.6)
    states = [radio_state(uri) for uri in uris]
    assert all(state.silent for state in states)
    assert max(state.peak_gain_db for state in states) == -20 - BOOST_DB
    replay(oac, "run")
    assert (oac.folder / "replay/results.csv").read_text() == (
        oac.folder / "run/results.csv"
    ).read_text()


def test_a_stalled_disk_neither_stops_the_loop_nor_loses_a_result(oac, monkeypatch):
    _, (receiver, *nodes) = plutos(oac)
    keys = {"radio.receiver": receiver, "radio.transmitters": nodes, "run.processes": 1}
    monkeypatch.setattr(session, "BACKLOG_SAMPLES", 500_000)
    fullest = []

    def stall_at_the_first_result(run_log):
        def stall(batch, estimates):
            if batch.first_row == 0:  # only a loop that goes on can end this wait
                wait_for(lambda: run_log.summary("running").warnings)
                fullest.append(run_log.writer.fullness)

        run_log.ledger.listener = stall

    options = session.Options(oac.folder / "run", opened=stall_at_the_first_result)
    done = conduct(load_experiment(None, {**keys, "values": 120_000}), options)
    assert (done.delivered, done.wrong, done.resent) == (120_000, 0, 0)
    assert "The disk fell too far behind" in done.warnings[0]
    assert 1 <= fullest[0] < 1.05
    assert results(oac.folder / "run")["index"].tolist() == list(range(120_000))


def test_free_clocks_with_slips(oac):
    faults = "channel.faults=[{kind='underflow', node=2, at=0.03}, {kind='overflow', at=0.6}]"
    named, _ = plutos(oac, "channel.clocks=free", faults)
    done = run(oac, *named, "values=150000")
    assert done["delivered"] == 150_000
    assert done["error_rate"] <= 0.005
    assert done["slips"] >= 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_the_radios_silent(oac, number):
    named, uris = plutos(oac)
    process = oac.start("run", *sets(*QUICK, *named, "values=900000"), "--out", "run")
    wait_for_results(oac.folder / "run")
    assert not any(radio_state(uri).silent for uri in uris)
    process.send_signal(number)
    if number == signal.SIGKILL:
        wait_for(lambda: all(radio_state(uri).silent for uri in uris[1:]))
    else:
        time.sleep(0.1)
        process.send_signal(number)  # as an impatient user does
        process.communicate()
        assert summary(oac.folder / "run")["status"] == "interrupted"
        assert all(radio_state(uri).silent for uri in uris)


def test_the_radios_of_a_killed_child_are_silenced_for_it(oac):
    named, uris = plutos(oac)
    process = oac.start("run", *sets(*QUICK, *named, "values=900000"), "--out", "run")
    wait_for_results(oac.folder / "run")
    os.kill(children_of(process)[0], signal.SIGKILL)
    assert "has gone" in finish(process, 1)[1]
    assert all(radio_state(uri).silent for uri in uris)


def test_an_error_leaves_the_radios_silent(oac):
    named, uris = plutos(oac, "channel.gain_spread_db=30", "seed=2")
    assert "past the cap" in run(oac, *named, status=1)["failure"]
    assert all(radio_state(uri).silent for uri in uris)
