"""The warnings of a plug-in's energy, of an alphabet past the SNR, and of a range with no zero."""

import json
import re

import numpy as np
import pytest

import oac
from hosts.experiment.file import load_experiment
from hosts.experiment.inputs import real_value_warnings
from hosts.experiment.setup import Setup
from oac_blocks.noise import Noise
from oac_blocks.schemes.cautions import scheme_warnings
from tests.scheme_trials import build, error_rate

PAM = """\
import numpy as np
from oac import Scheme
class Pam(Scheme):
    def encode(self, levels, node, rng):
        return ((np.nan_to_num(levels) - 7.5) * STEP)[:, None].astype(np.complex64)
    def decode(self, received, gains=None, present=None):
        return np.rint(received[:, 0].real / STEP + 7.5 * self.nodes)
STEP = {step}
"""


def test_a_plugin_off_unit_energy_is_told_the_factor_that_mends_it(tmp_path):
    def warnings(step):
        (tmp_path / "pam.py").write_text(PAM.format(step=step))
        keys = {"scheme.name": f"{tmp_path}/pam.py:Pam", "values": 100}
        (row,) = oac.sweep(overrides=keys, over={"channel.snr_db": [30]}, jobs=1)
        return [text for text in row["warnings"] if "mean energy" in text]

    (warning,) = warnings(1)  # 16-PAM of unit spacing has the energy (16^2 - 1) / 12
    assert "energy of 21.2" in warning and "+13.3 dB" in warning
    assert warnings(re.search(r"symbols by ([\d.]+\d)", warning)[1]) == []


def test_an_alphabet_that_the_snr_cannot_support():
    scheme = build(3, 20, levels=(16, 16))
    (warning,) = scheme_warnings(scheme)
    stated = int(re.search(r"(\d+) % of the results", warning)[1]) / 100
    assert "256 levels" in warning and stated == pytest.approx(error_rate(scheme, 20_000), abs=0.02)
    assert scheme_warnings(build(3, 20, levels=(4, 4, 4, 4))) == []


@pytest.mark.parametrize("span", [[-0.04, 0.04], [-1, 10], [-7, 0.3]])
def test_a_range_without_a_zero_level_is_told_one_that_has_it(span):
    def warnings(span):
        keys = {"nodes": 3, "input.range": span, "input.function": "mean"}
        setup = Setup.build(load_experiment(None, keys), Noise())
        return real_value_warnings(setup.scheme, setup.experiment.input)

    (warning,) = warnings(span)
    levels = np.linspace(*span, 16)
    sent_as = float(re.search(r"sent as (\S+),", warning)[1])
    assert abs(sent_as) == pytest.approx(np.abs(levels).min(), rel=0.01)
    low, high = json.loads(re.search(r"input.range = (\[.*\])", warning)[1])
    assert low <= span[0] + 1e-8 and span[1] - 1e-8 <= high
    assert np.abs(np.linspace(low, high, 16)).min() < 1e-8 and warnings([low, high]) == []
