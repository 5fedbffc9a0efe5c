import subprocess
import sys

import numpy as np
import pytest

from oac_blocks.errors import InputError
from oac_blocks.functions import FunctionSettings
from oac_blocks.schemes.registry import plugin_names
from oac_blocks.schemes.settings import SchemeSettings
from tests.scheme_trials import build, errors

OWN = """
import numpy as np
from oac_blocks.schemes.base import Scheme

class OnOff(Scheme):
    def encode(self, levels, node, rng):
        return np.nan_to_num(levels)[:, None].astype(np.complex64)

    def decode(self, received, gains=None, present=None):
        return np.rint(received[:, 0].real)

class Flat(OnOff):
    def encode(self, levels, node, rng):
        return levels

class Unfinished(Scheme):
    pass
"""


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"name": "gird"}, "Choose from: grid"),
        ({"decoder": "peak"}, "Choose from: map"),
        ({"statistic": "max"}, "log-fsk or channelcomp"),
        ({"levels": (1, 1)}, "from 2 to"),
        ({"levels": (2048,)}, "more axes"),
        ({"nodes": 100_000}, "fewer nodes"),
        ({"nodes": 300, "levels": (16,) * 4}, "16,777,216"),
        ({"spacings": (1.0,)}, "one for each axis"),
        ({"spacings": (1.0, float("nan"))}, "scheme.spacings"),
        ({"alphabet": 12, "spacings": (1, 1)}, "Give scheme.levels"),
        ({"alphabet": 65521}, "more axes"),
        ({"alpha": 1.2}, "does not apply"),
        ({"prior": (1, 2)}, "each of the 16 levels"),
        ({"node_alphabets": (16, 16)}, "2 entries for 3 nodes"),
        ({"node_alphabets": (16, 16, 7)}, "multiple of 4"),
        ({"nodes": 4, "decoder": "joint"}, "4,096 combinations"),
        ({"name": "sumcomp", "bases": (2, 4)}, "co-prime"),
        ({"name": "sumcomp", "rho": (1, 0)}, "imaginary"),
        ({"name": "sumcomp", "hexagonal": True, "nodes": 1000}, "too many sums"),
        ({"name": "sumcomp", "hexagonal": True, "nodes": 20, "decoder": "map"}, '"ml"'),
        ({"name": "log-fsk", "nodes": 128}, "fewer"),
        ({"name": "log-fsk", "samples": 48}, "over nodes x levels"),
        ({"name": "log-fsk", "decoder": "peak", "statistic": "max"}, '"ml"'),
        ({"name": "channelcomp", "nodes": 4}, "3 nodes at 16"),
        ({"name": "channelcomp", "levels": (3,), "points": ((0, 0), (1, 0), (0, 0))}, "same sum"),
        ({"name": "orthogonal", "nodes": 129}, "at most 128"),
    ],
    ids=str,
)
def test_what_cannot_be_built_is_refused_with_its_cure(keys, cure):
    with pytest.raises(InputError, match=cure):
        build(**keys)


@pytest.fixture
def own(tmp_path, monkeypatch):
    (tmp_path / "own_scheme.py").write_text(OWN)
    (tmp_path / "broken.py").write_text("1 / 0")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.parametrize("name", ["own_scheme.py:OnOff", "own_scheme:OnOff"])
def test_a_users_own_scheme(own, name):
    scheme = build(name=name)
    assert type(scheme).__name__ == "OnOff"
    assert not np.any(errors(scheme, 100))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("missing.py:OnOff", "no file"),
        ("missing:OnOff", "No module named"),
        ("broken.py:OnOff", "ZeroDivisionError"),
        ("own_scheme.py:Other", "defines no 'Other'"),
        ("own_scheme.py:np", "subclass of Scheme"),
        ("own_scheme.py:Flat", r"\(n, uses\)"),
        ("own_scheme.py:Unfinished", "abstract"),
    ],
)
def test_a_faulty_scheme_is_named(own, name, cause):
    with pytest.raises(InputError, match=cause):
        build(name=name)


def test_plugins_are_listed_without_being_loaded():
    assert plugin_names(SchemeSettings(), FunctionSettings()) == []
    assert plugin_names(SchemeSettings("a.py:A"), FunctionSettings("b:f")) == ["a.py:A", "b:f"]


def test_the_mathematics_runs_without_gnu_radio():
    code = (
        "import sys; sys.modules['gnuradio'] = None; import oac.designs as d;"
        "print(d.design_experiment(d.Experiment()).channel_uses)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "1\n"
