import socket
import sys
import time

import pytest

from hosts.experiment import RadioSettings
from hosts.experiment.file import override
from hosts.radios.pluto import PlutoReceiver
from hosts.virtual import description
from hosts.virtual.monitor import radio_state
from oac.doctor.installation import check_installation
from oac.doctor.radios import check_radios
from oac_blocks.errors import InputError
from tests.hosts.virtual.bench import bench  # noqa: F401


@pytest.fixture
def lab(bench):  # noqa: F811
    return bench({"nodes": 2})


def troubles(lab, overrides=()):
    experiment = override(lab.experiment, {**lab.plutos.overrides, **dict(overrides)})
    findings = check_radios(experiment.radio, stream_seconds=0.3)
    return [finding for finding in findings if finding.status != "ok"]


def relabel(monkeypatch, old, new):
    xml = description.context_xml
    monkeypatch.setattr("hosts.virtual.iiod.context_xml", lambda *s: xml(*s).replace(old, new))


def test_sound_radios_pass_and_never_rise_above_the_lowest_gain(lab):
    assert troubles(lab) == []
    states = [radio_state(uri) for uri in (lab.plutos.receiver, *lab.plutos.transmitters)]
    assert all(state.silent and state.peak_gain_db == -89.75 for state in states)
    assert states[0].air_seconds > 0


def test_a_missing_radio_does_not_stop_the_checks_of_the_others(lab):
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        missing = f"ip:127.0.0.1:{taken.getsockname()[1]}"
        (finding,) = troubles(lab, {"radio.transmitters": [missing, lab.node]})
    assert (finding.subject, finding.check, finding.status) == (missing, "reachable", "failed")
    assert radio_state(lab.node).silent


def test_a_frequency_out_of_range_fails_on_each_radio(lab):
    findings = troubles(lab, {"radio.frequency": 5.8e9})
    assert [finding.check for finding in findings] == ["ranges"] * 3
    assert "325 to 3800 MHz" in findings[0].detail


def test_one_radio_under_two_names_is_found(lab):
    alias = lab.node.replace("127.0.0.1:", "127.0.0.1:0")
    (finding,) = troubles(lab, {"radio.transmitters": [lab.node, alias]})
    assert finding.subject == alias and f"same radio as {lab.node}" in finding.detail


def test_old_firmware_is_a_warning(lab, monkeypatch):
    relabel(monkeypatch, b"v0.34", b"v0.9")
    assert [(f.check, f.status) for f in troubles(lab)] == [("firmware", "warning")] * 3


def test_a_slip_fails_the_rate(lab, monkeypatch):
    monkeypatch.setattr(PlutoReceiver, "slipped", lambda _: True)
    (finding,) = troubles(lab)
    assert finding.check == "sustained rate" and "radio.buffer_samples" in finding.detail


def test_a_real_radio_that_streams_slowly_fails_the_rate(lab, monkeypatch):
    relabel(monkeypatch, b"oac_virtual", b"other")
    read = PlutoReceiver.read
    monkeypatch.setattr(PlutoReceiver, "read", lambda *args: time.sleep(0.02) or read(*args))
    (finding,) = troubles(lab, {"radio.transmitters": []})
    assert (finding.check, finding.status) == ("sustained rate", "failed")
    assert "slips: 0" in finding.detail


def test_a_scanning_uri_is_refused_before_any_radio_is_opened(lab, monkeypatch):
    monkeypatch.setattr("iio.Context", lambda *_: pytest.fail("libiio was called"))
    with pytest.raises(InputError, match="never scans"):
        check_radios(RadioSettings(receiver=lab.node, transmitters=("ip:",)))


@pytest.mark.parametrize(
    ("module", "check", "cure"),
    [
        ("gnuradio.gr", "GNU Radio", "apt install gnuradio"),
        ("iio", "libiio", "apt install libiio0"),
    ],
)
def test_a_missing_library_is_named_with_its_cure(monkeypatch, module, check, cure):
    monkeypatch.setitem(sys.modules, module, None)
    failed = {f.check: f.detail for f in check_installation() if f.status == "failed"}
    assert cure in failed[check]
