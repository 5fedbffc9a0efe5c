import socket
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from hosts.experiment import RadioSettings
from hosts.experiment.file import override
from hosts.radios.pluto import PlutoReceiver
from hosts.virtual import description
from hosts.virtual.monitor import radio_state
from oac.doctor.host_load import HostLoad
from oac.doctor.installation import check_installation
from oac.doctor.radios import RadioCheck
from oac.doctor.streaming import Streamed
from oac_blocks.errors import InputError
from tests.hosts.virtual.bench import bench  # noqa: F401


@pytest.fixture
def lab(bench):  # noqa: F811
    return bench({"nodes": 2})


def troubles(lab, overrides=(), workloads=None, measure_load=None):
    experiment = override(lab.experiment, {**lab.plutos.overrides, **dict(overrides)})
    findings = RadioCheck(experiment.radio).run(workloads, 0.3, measure_load)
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


@pytest.mark.parametrize("firmware", ["v0.9", "v0.33"])
def test_firmware_that_cannot_report_underflows_is_a_warning(bench, firmware):  # noqa: F811
    findings = troubles(bench(firmware=firmware))
    assert [(f.check, f.status) for f in findings] == [("firmware", "warning")] * 2
    assert "cannot report an underflow" in findings[0].detail


def test_a_slip_fails_the_rate(lab, monkeypatch):
    monkeypatch.setattr(PlutoReceiver, "slipped", lambda _: True)
    (finding,) = troubles(lab)
    assert finding.check == "sustained rate" and "radio.buffer_samples" in finding.detail


@pytest.mark.parametrize("share", [0.92, 0.985, 1, 5])
def test_the_rate_is_measured_through_the_delays_of_a_late_host(share):
    late = np.random.default_rng(1).exponential(0.004, 500) * (np.arange(500) % 3 > 0)
    times = np.maximum.accumulate(np.arange(500) * 0.004096 / share + late / share)
    assert Streamed(times.tolist()).rate(RadioSettings()) == pytest.approx(share * 1e6, rel=3e-3)


@pytest.mark.parametrize(
    ("share", "cure"), [(0.92, "buffer_samples"), (0.995, None), (5, "sample clock")]
)
def test_a_real_radio_must_be_within_one_percent_of_the_rate(lab, monkeypatch, share, cure):
    relabel(monkeypatch, b"oac_virtual", b"other")
    monkeypatch.setattr(Streamed, "rate", lambda *_: share * 1e6)
    monkeypatch.setattr(PlutoReceiver, "slipped", lambda _: False)
    details = [finding.detail for finding in troubles(lab, {"radio.transmitters": []})]
    assert [cure in detail for detail in details] == [True] * bool(cure)


def test_processing_that_fills_a_buffers_time_leaves_no_headroom(lab, monkeypatch):
    relabel(monkeypatch, b"oac_virtual", b"other")
    slow = SimpleNamespace(receive=lambda: time.sleep(0.005))
    rate, headroom = troubles(lab, {"radio.transmitters": []}, slow, lambda: HostLoad(1.2, 0))
    assert (rate.check, rate.status) == ("sustained rate", "failed")
    assert (headroom.check, headroom.status, headroom.detail[0]) == ("headroom", "warning", "-")


def test_a_load_that_cannot_be_measured_is_a_warning(lab):
    def refuse():
        raise InputError("No room.")

    (finding,) = troubles(lab, measure_load=refuse)
    assert (finding.check, finding.status) == ("headroom", "warning")
    assert "No room." in finding.detail


def test_a_scanning_uri_is_refused_before_any_radio_is_opened(lab, monkeypatch):
    monkeypatch.setattr("iio.Context", lambda *_: pytest.fail("libiio was called"))
    with pytest.raises(InputError, match="never scans"):
        RadioCheck(RadioSettings(receiver=lab.node, transmitters=("ip:",)))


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
