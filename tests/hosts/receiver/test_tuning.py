"""Retuning the nodes, so that their carrier leaks lie at the receiver's DC."""

from types import SimpleNamespace

import numpy as np
import pytest

from hosts.control.messages import Retune, Tuned
from hosts.experiment.file import load_experiment
from hosts.receiver.roster import Member
from hosts.receiver.session import Options, Session
from hosts.receiver.tuning import Tuning
from oac_blocks.channel.air import Air


@pytest.fixture
def roster():
    fake = SimpleNamespace(configuration=SimpleNamespace(nodes=3), sent=[], notes=[])
    fake.members = {node: Member(b"", None, "") for node in range(3)}
    fake.on = lambda kind, handler: setattr(fake, "answer", handler)
    fake.send = lambda node, message: fake.sent.append(message)
    fake.tuning = Tuning(fake, 1e6, fake.notes.append)
    return fake


def test_a_node_on_a_shared_reference_is_left_alone(roster):
    assert not roster.tuning.retune(0, -12.0) and not roster.sent


def test_the_beacon_after_a_retuning_is_accepted_and_a_later_one_adds_to_it(roster):
    assert roster.tuning.retune(0, 20_000.0)
    roster.answer(0, Tuned(-20_002.0))
    assert not roster.tuning.retune(0, 500.0)
    assert roster.tuning.retune(0, 500.0)
    assert roster.sent == [Retune(-20_000.0), Retune(-20_502.0)] and not roster.notes


def test_a_node_at_the_edge_of_its_band_is_named_and_not_asked_again(roster):
    roster.tuning.retune(1, 45_000.0)
    roster.answer(1, Tuned(-40_000.0))
    assert "Node 1" in roster.notes[0] and "5,000 Hz" in roster.notes[0]
    assert not any(roster.tuning.retune(1, 5000.0) for _ in range(2))
    assert roster.tuning.drifted({0: 0.0, 1: 5000.0}) == []


def test_one_drifted_node_takes_along_those_that_are_half_way(roster):
    assert roster.tuning.drifted({0: 70.0, 1: -50.0, 2: 5.0}) == []
    assert roster.tuning.drifted({0: 90.0, 1: -50.0, 2: 5.0}) == [0, 1]


def test_strong_leaks_do_no_harm_and_a_drifted_one_is_brought_back(tmp_path, monkeypatch):
    monkeypatch.setattr("hosts.receiver.supervision._DRIFT_SECONDS", 0.3)
    airs, make = [], Air.__init__
    monkeypatch.setattr(
        Air, "__init__", lambda air, *a, **k: airs.append(air) or make(air, *a, **k)
    )
    keys = {"seed": 6, "channel.clocks": "free", "channel.dc_db": -11, "run.processes": 1}
    session = Session(load_experiment(overrides={**keys, "values": 150_000}), Options(tmp_path))
    with session.aligned() as coordinator:
        shifts_hz = coordinator.tuning.shifts_hz.copy()
        assert np.abs(airs[0].frequency_errors_hz).max() < 10 < 5000 < np.abs(shifts_hz).min()
        # The receiver's own carrier moves, as a crystal that is warming up would move it.
        airs[0].retune(None, 915e6 + 100)
        coordinator.compute(session.supply, 150_000)
        assert np.abs(airs[0].frequency_errors_hz).max() < 10
        np.testing.assert_allclose(coordinator.tuning.shifts_hz - shifts_hz, 100, atol=10)
    done = session.summary
    assert (done.delivered, done.wrong, done.warnings) == (150_000, 0, [])
    assert done.measured_noise.snr_db == pytest.approx(30, abs=1)
