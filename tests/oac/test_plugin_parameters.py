"""A plug-in's own parameters reach every host, a sweep and a replay."""

import numpy as np
import pytest

import oac
from hosts.experiment.file import load_experiment

PLUGIN = """
import numpy as np
from oac import Nomographic, Scheme

p_norm = Nomographic(lambda x, p: x**p, lambda total, count, p: total ** (1 / p), {"p": 2.0})

class Pam(Scheme):
    default_parameters = {"Step": 0.2, "rounds": True}

    def encode(self, levels, node, rng):
        symbols = (np.nan_to_num(levels) - 7.5) * self.settings.parameters["Step"]
        return symbols[:, None].astype(np.complex64)

    def decode(self, received, gains=None, present=None):
        sums = received[:, 0].real / self.settings.parameters["Step"] + 7.5 * self.nodes
        return np.rint(sums) if self.settings.parameters["rounds"] else sums
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    return tmp_path / "mine.py"


def test_a_sweep_over_one_follows_the_closed_form(mine):
    keys = {"scheme.name": f"{mine}:Pam", "scheme.parameters.rounds": False, "channel.snr_db": 20}
    steps = np.array([0.1, 0.2, 0.4])
    rows = oac.sweep(overrides=keys, over={"scheme.parameters.step": steps}, jobs=1)
    # Half of the noise power is on I. Over 20,000 values, an MSE has a deviation of 1 %.
    np.testing.assert_allclose([row["mse"] for row in rows], 0.01 / 2 / steps**2, rtol=0.04)


def test_the_nodes_the_folder_and_a_replay_get_them(mine, tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n0,3\n3,3\n")
    names = {"scheme.name": f"{mine}:Pam", "input.function": f"{mine}:p_norm"}
    keys = {"input.file": tmp_path / "t.csv", "input.range": [0, 3], "channel.snr_db": 45}
    keys |= {"scheme.parameters.step": 0.25, "input.parameters.p": 3, "run.report": False}
    run = oac.run(overrides=names | keys, out=tmp_path / "run")
    again = oac.replay(tmp_path / "run", plugins=list(names.values()), out=tmp_path / "again")
    for summary in (run, again):
        np.testing.assert_allclose(summary.results()["estimate"], [3, 54 ** (1 / 3)])
    stored = load_experiment(tmp_path / "run/experiment.toml")
    assert stored.scheme.parameters == {"step": 0.25, "rounds": True}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scheme.parameters.stpe": 1}, "stpe is not a parameter .* It has: Step, rounds"),
        ({"scheme.parameters.step": "big"}, "must be a number"),
        ({"scheme.parameters.step": np.nan}, "must be a finite number"),
        ({"scheme.step": 1}, "written scheme.parameters.step"),
        ({"scheme.name": "grid", "scheme.parameters.step": 1}, "does not apply to this grid"),
        ({"input.parameters.p": 1}, "sum is built in"),
    ],
)
def test_one_that_nothing_reads_is_refused(mine, keys, message):
    with pytest.raises(oac.InputError, match=message):
        oac.design(overrides={"scheme.name": f"{mine}:Pam"} | keys)
