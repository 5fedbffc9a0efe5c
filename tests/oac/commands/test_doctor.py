import json
import signal
import time

import pytest

from hosts.experiment import Experiment
from hosts.virtual.monitor import radio_state
from hosts.virtual.plutos import VirtualPlutos
from oac_blocks.channel.settings import ChannelSettings


def options(plutos):
    return [f"--set={key}={json.dumps(value)}" for key, value in plutos.overrides.items()]


def test_it_checks_the_installation_and_each_radio_and_writes_one_small_file(oac):
    with VirtualPlutos(Experiment(nodes=1, channel=ChannelSettings(echo_db=-300))) as plutos:
        report = oac.json("doctor", *options(plutos), "--report", "lab.json", "--seconds", 1)
    saved = json.loads(text := (oac.folder / "lab.json").read_text())
    assert len(text) < 50_000 and saved["checks"] == report["checks"][:-1]
    assert saved["settings"]["buffer_samples"] == 4096
    node = saved["radios"][1]
    assert node["attributes"]["ad9361-phy/out_altvoltage1_TX_LO_frequency"] == "915000000"
    assert min(node["transfer_ms"]) > 0 and node["rate"] > 0 and node["processing_share"] > 0
    # The boosted FIR lets the attenuator take 6 dB more, and the leak follows 0.55 of that.
    assert saved["calibration"]["nodes"][0]["leak_db"] == pytest.approx(-40 - 0.55 * 6, abs=0.5)
    checks = {}
    for check in report["checks"]:
        checks.setdefault(check["subject"], []).append(check["check"])
    assert report["ok"] and "GNU Radio" in checks.pop("installation")
    assert checks.pop("report") == ["calibration"]
    each = ["reachable", "firmware", "ranges", "settings", "sustained rate", "headroom"]
    assert checks == {plutos.receiver: each, plutos.transmitters[0]: each}


def test_a_report_replaces_no_file_unasked_and_says_why_it_has_no_calibration(oac):
    (oac.folder / "lab.json").write_text("mine")
    assert "--overwrite" in oac("doctor", "--report", "lab.json", status=2).stderr
    assert (oac.folder / "lab.json").read_text() == "mine"
    oac("doctor", "--report", "lab.json", "--overwrite")
    assert "radio.receiver" in json.loads((oac.folder / "lab.json").read_text())["no_calibration"]


def test_it_runs_without_gnu_radio_and_says_what_to_install(oac, tmp_path):
    (tmp_path / "gnuradio.py").write_text("raise ImportError('No module named gnuradio')")
    done = oac("doctor", status=1)
    assert "apt install gnuradio" in " ".join(done.stdout.split())
    assert "No radio was checked" in done.stdout and "1 of 7 checks failed" in done.stderr


def test_sigterm_leaves_the_radios_silent(oac):
    with VirtualPlutos(Experiment(nodes=1)) as plutos:
        doctor = oac.start("doctor", *options(plutos))
        while not (
            radio_state(plutos.receiver).receive_buffer_open
            and radio_state(plutos.transmitters[0]).transmit_buffer_open
        ):
            assert doctor.poll() is None
            time.sleep(0.05)
        doctor.send_signal(signal.SIGTERM)
        assert "Traceback" not in doctor.communicate(timeout=30)[1]
        assert radio_state(plutos.receiver).silent and radio_state(plutos.transmitters[0]).silent
