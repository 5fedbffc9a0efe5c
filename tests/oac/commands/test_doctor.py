import json
import signal
import time

from hosts.experiment import Experiment
from hosts.virtual.monitor import radio_state
from hosts.virtual.plutos import VirtualPlutos


def options(plutos):
    return [f"--set={key}={json.dumps(value)}" for key, value in plutos.overrides.items()]


def test_it_checks_the_installation_and_each_radio(oac):
    with VirtualPlutos(Experiment(nodes=1)) as plutos:
        report = oac.json("doctor", *options(plutos))
    checks = {}
    for check in report["checks"]:
        checks.setdefault(check["subject"], []).append(check["check"])
    assert report["ok"] and "GNU Radio" in checks.pop("installation")
    each = ["reachable", "firmware", "ranges", "settings", "sustained rate"]
    assert checks == {plutos.receiver: each, plutos.transmitters[0]: each}


def test_it_runs_without_gnu_radio_and_says_what_to_install(oac, tmp_path):
    (tmp_path / "gnuradio.py").write_text("raise ImportError('No module named gnuradio')")
    done = oac("doctor", status=1)
    assert "apt install gnuradio" in " ".join(done.stdout.split())
    assert "No radio was checked" in done.stdout and "1 of 7 checks failed" in done.stderr


def test_sigterm_leaves_the_radios_silent(oac):
    with VirtualPlutos(Experiment(nodes=1)) as plutos:
        doctor = oac.start("doctor", *options(plutos))
        while radio_state(plutos.receiver).air_seconds == 0:
            assert doctor.poll() is None
            time.sleep(0.05)
        doctor.send_signal(signal.SIGTERM)
        assert "Traceback" not in doctor.communicate(timeout=30)[1]
        assert radio_state(plutos.receiver).silent and radio_state(plutos.transmitters[0]).silent
