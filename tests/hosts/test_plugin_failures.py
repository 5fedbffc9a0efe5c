"""A plug-in that fails is quoted with its file and line, and is never taken for something else."""

import errno
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from hosts.results.ending import _failure
from oac_blocks.errors import RunError
from oac_blocks.failures import explained, without_values
from oac_blocks.schemes.plugins import load_plugin
from tests.runs import run

PLUGIN = """\
import sys
import numpy as np
from oac import Scheme

def opens(): open("absent/weights.npy")
def quotes(value): raise ValueError(f"bad reading {value}")
class Constant(Scheme):
    def encode(self, levels, node, rng): return np.ones((len(levels), 1), np.complex64)
    def decode(self, received, gains=None, present=None): return np.zeros(len(received))
class Raises(Constant):
    def encode(self, levels, node, rng):
        if node == 1: raise ZeroDivisionError("my bug")
        return super().encode(levels, node, rng)
class Exits(Constant):
    def decode(self, received, gains=None, present=None):
        if len(received) > 3: sys.exit("stop here")
        return super().decode(received)
"""


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    return tmp_path / "mine.py"


@pytest.mark.parametrize(
    ("name", "quoted"),
    [
        ("Raises", "ZeroDivisionError: my bug (mine.py, line 12, in encode)"),
        ("Exits", "sys.exit('stop here') (mine.py, line 16, in decode)"),
    ],
)
def test_a_run_ends_with_the_exception(oac, plugin, name, quoted):
    summary = run(oac, f"scheme.name=mine.py:{name}", "nodes=2", "values=100", status=1)
    assert summary["status"] == "failed" and quoted in summary["failure"]
    assert "network" not in summary["verdict"]


def test_nodes_of_one_process_all_find_a_plugin_that_is_slow_to_load(tmp_path):
    (tmp_path / "slow.py").write_text("import time\ntime.sleep(0.2)\nanswer = 42\n")
    with ThreadPoolExecutor(3) as nodes:
        assert list(nodes.map(load_plugin, [f"{tmp_path}/slow.py:answer"] * 3)) == [42] * 3


def raised(function, *args):
    with pytest.raises((OSError, ValueError)) as caught:
        function(*args)
    return caught.value


def test_only_a_full_disk_is_called_one(plugin, tmp_path):
    def told(code):
        return str(_failure(OSError(code, os.strerror(code), "results.csv"), tmp_path))

    assert "Make room" in told(errno.ENOSPC)
    assert told(errno.EACCES) == "Cannot use results.csv: Permission denied."
    failure = str(_failure(raised(load_plugin(f"{plugin}:opens")), tmp_path))
    assert "absent/weights.npy" in failure and "mine.py, line 5" in failure
    assert "room" not in failure


def test_a_node_with_private_values_gives_the_place_and_not_the_text(plugin):
    failure = explained(raised(load_plugin(f"{plugin}:quotes"), 21.75))
    assert isinstance(failure, RunError) and "21.75" in str(failure)
    assert "ValueError (mine.py, line 6, in quotes)" in without_values(failure)
    assert "21.75" not in without_values(failure)


def test_a_plugin_may_import_a_module_beside_it(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "its_neighbour.py").write_text("SEVEN = 7")
    (tmp_path / "own.py").write_text("from its_neighbour import SEVEN")
    assert load_plugin(f"{tmp_path}/own.py:SEVEN") == 7
