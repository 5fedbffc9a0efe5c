"""What release 0.1.0 offered is still offered.

Its description and its scripts are never made anew. The scripts are as `grcc` wrote them, but for
the layout and the order of imports, which ruff tidied.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.released import surface

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "0.1.0" / "surface.json").read_text())
# The one default that is meant to move: a new summary bears the format version that is written.
del RELEASED["imports"]["oac.Summary"]["()"]["defaults"]["format_version"]
STORED_RUN = HERE.parent / "stored" / "v1-random"


@pytest.mark.parametrize("part", ["commands", "keys", "imports", "blocks"])
def test_nothing_released_is_removed_or_reordered(part):
    assert list(surface.breaks(RELEASED[part], getattr(surface, part)())) == []


def test_the_commands_still_give_every_json_field_and_csv_column(tmp_path):
    assert list(surface.breaks(RELEASED["output"], surface.output(tmp_path))) == []


@pytest.mark.parametrize(
    ("function", "is_broken"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, False),
        (lambda a: 0, True),
        (lambda a, c=2, b=1: 0, True),
        (lambda a, b=2: 0, True),
        (lambda a, *, b=1: 0, True),
        (lambda a, b=1, *, c: 0, True),
    ],
)
def test_only_additions_pass(function, is_broken):
    released = surface.signature(lambda a, b=1: 0)
    assert any(surface.breaks(released, surface.signature(function))) == is_broken


def test_the_imports_of_generated_flowgraphs_work():
    for statement in RELEASED["generated imports"]:
        exec(statement, {"__name__": "generated"})


@pytest.mark.parametrize("script", ["stages.py", "replayed.py"])
def test_a_script_that_grcc_generated_decodes_a_stored_run(script, tmp_path):
    (tmp_path / "run").symlink_to(STORED_RUN)
    environment = {**os.environ, "PYTHONPATH": str(HERE.parents[1])}
    command = [sys.executable, HERE / "0.1.0" / script]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True, timeout=240)
    stored = np.genfromtxt(STORED_RUN / "results.csv", delimiter=",", names=True)["estimate"]
    np.testing.assert_array_equal(np.fromfile(tmp_path / "estimates.f32", np.float32), stored)
