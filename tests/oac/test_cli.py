"""The program as a whole: its version and help, and users' files that hide our packages."""

import subprocess
import sys
from importlib import metadata

import pytest

import oac as package


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)


def test_the_version_is_the_installed_one(oac):
    assert package.__version__ == metadata.version("oac-testbed")
    assert oac("--version").stdout == f"oac {package.__version__}\n"


def test_short_help_works_and_loads_no_compiler(oac, tmp_path):
    done = python(tmp_path, "-X", "importtime", "-m", "oac", "-h")
    assert "virtual-plutos" in done.stdout
    assert "typer" in done.stderr and "numba" not in done.stderr
    assert "--set" in oac("design", "-h").stdout


@pytest.mark.parametrize(
    ("file", "hider"),
    [
        ("calibration.py", "calibration.py"),
        ("flowgraphs.py", "flowgraphs.py"),
        ("hosts/__init__.py", "hosts"),
    ],
)
def test_a_file_that_hides_one_of_our_packages_is_named(oac, tmp_path, file, hider):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("")
    (tmp_path / "study.py").write_text("import oac\noac.run()")
    message = f"{tmp_path / hider} hides oac's own package"
    assert message in python(tmp_path, "study.py").stderr.splitlines()[-1]
    (line,) = oac("run", status=2).stderr.splitlines()
    assert message in line


def test_what_does_not_need_the_hidden_package_still_works(oac, tmp_path):
    (tmp_path / "flowgraphs.py").write_text("")
    (tmp_path / "calibration").mkdir()  # with no __init__.py, it hides nothing
    assert oac.json("design")["scheme"] == "grid"
