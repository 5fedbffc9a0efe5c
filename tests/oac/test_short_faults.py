"""Faults strike however few values are sent, and those that do not are named."""

import numpy as np
import pytest

import oac
from hosts.experiment.file import load_experiment
from hosts.virtual.plutos import VirtualPlutos
from oac_blocks.blocks.channel import Channel
from oac_blocks.channel.settings import ChannelSettings, Fault
from tests.airs import PLAIN
from tests.graphs import run_chain

FAULTS = [{"kind": "mute", "node": 1, "duration": 0.02}, {"kind": "underflow", "at": 500}]
KEYS = {"nodes": 2, "run.processes": 1, "run.report": False, "channel.faults": FAULTS}


def test_in_a_testbeds_call_of_one_value():
    with oac.Testbed(overrides=KEYS) as testbed:
        assert testbed.aggregate([[1], [2]]).tolist() == [3]
    assert testbed.summary.resent > 0
    (warning,) = [text for text in testbed.summary.warnings if "struck" in text]
    assert warning.startswith("The underflow at 500 s never struck")


def test_in_a_run_of_one_block_on_virtual_plutos(tmp_path, caplog):
    keys = {**KEYS, "values": 50, "channel.clocks": "pluto"}
    with VirtualPlutos(load_experiment(overrides=keys)) as plutos:
        summary = oac.run(overrides={**keys, **plutos.overrides}, out=tmp_path / "run")
    assert (summary.delivered, summary.wrong) == (50, 0) and summary.resent > 0
    assert "The underflow at 500 s never struck" in caplog.text


def test_in_the_channel_block_which_plays_a_trace_too(tmp_path, caplog):
    (tmp_path / "turn.csv").write_text("time_s;gain_db;phase_deg\n0;0;0\n0,1;0;90\n0,2;0;180\n")
    faults = (Fault("mute", 0.001, duration=0.0001), Fault("underflow", 500))
    settings = ChannelSettings(
        clocks="ideal", fading=str(tmp_path / "turn.csv"), faults=faults, **PLAIN
    )
    heard = np.array(run_chain([np.full(20_001, 0.1, np.complex64)], Channel(settings, 1)).data())
    assert np.flatnonzero(np.abs(heard[:20_001]) < 0.05).tolist() == list(range(1000, 1100))
    assert np.angle(heard[20_000] / heard[0], deg=True) == pytest.approx(18, abs=0.01)
    assert "The underflow at 500 s never struck" in caplog.text
