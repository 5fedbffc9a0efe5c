import json
import shlex
import signal

import pytest

from hosts.experiment.file import load_experiment, parse_assignments
from hosts.virtual.monitor import radio_state


@pytest.mark.parametrize(("stop", "flags"), [(signal.SIGINT, ()), (signal.SIGTERM, ("--paced",))])
def test_it_prints_one_line_serves_and_stops_cleanly(oac, stop, flags):
    server = oac.start("virtual-plutos", "--set", "nodes=2", "--json", *flags)
    uris = json.loads(server.stdout.readline())
    assert list(uris) == ["receiver", "transmitters"]
    everyone = {uris["receiver"], *uris["transmitters"]}
    assert len(everyone) == 3 and all(uri.startswith("ip:127.0.0.1:") for uri in everyone)
    assert [radio_state(uri).gain_db for uri in everyone] == [-10] * 3
    server.send_signal(stop)
    assert server.communicate(timeout=30) == ("", "")
    assert server.returncode == 0


def test_the_options_that_it_prints_name_a_radio_for_each_column(oac, tmp_path):
    (tmp_path / "values.csv").write_text("a,b,c,d\n1,2,3,4\n")
    server = oac.start("virtual-plutos", "--set", "input.file=values.csv")
    line = next(line for line in server.stdout if "oac run" in line)
    radio = load_experiment(None, parse_assignments(shlex.split(line)[3::2])).radio
    assert len(radio.transmitters) == 4
    assert not radio_state(radio.transmitters[3]).silent


def test_too_many_nodes_are_refused(oac):
    assert "at most 128" in oac("virtual-plutos", "--set", "nodes=5000", status=2).stderr
