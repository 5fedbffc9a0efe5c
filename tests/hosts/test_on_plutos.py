"""Whole runs through unmodified pyadi-iio and virtual Plutos."""

import json
import os
import signal
import time

import pytest

from hosts.radios.pluto_fir import BOOST_DB
from hosts.virtual.monitor import radio_state
from tests.runs import (
    QUICK,
    children_of,
    finish,
    replay,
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


def test_shared_clocks(oac):
    named, uris = plutos(oac, "channel.snr_db=27")
    done = run(oac, *named, "run.processes=3")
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
