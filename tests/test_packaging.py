import ast
import subprocess
import sys
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import msgspec
import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = msgspec.toml.decode((ROOT / "pyproject.toml").read_bytes())
PACKAGES = PROJECT["tool"]["importlinter"]["root_packages"]
FROM_THE_SYSTEM = {"gnuradio", "pmt", "gi", "PyQt5"}


def files_in(folder):
    paths = (path for path in (ROOT / folder).rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(ROOT).as_posix() for path in paths if path.is_file()}


def test_the_wheel_holds_the_packages_their_data_and_the_experiments(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
        archive.extractall(tmp_path / "site")
    experiments = {f"oac/{name}" for name in files_in("experiments")}
    assert held == experiments.union(*map(files_in, PACKAGES))
    assert {".grc", ".yml", ".html", ".css", ".toml", ".csv"} <= {Path(n).suffix for n in held}
    # From this folder, the wheel's packages come before the checkout's.
    command = [sys.executable, "-m", "oac", "examples", tmp_path / "copies"]
    subprocess.run(command, cwd=tmp_path / "site", check=True, capture_output=True)
    assert len(list((tmp_path / "copies").iterdir())) == len(experiments)


def imported_modules():
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module
            elif isinstance(node, ast.Call) and ast.unparse(node.func) == "_library":
                yield node.args[0].value


def test_the_dependencies_are_exactly_what_is_imported():
    extras = PROJECT["project"]["optional-dependencies"]
    lines = PROJECT["project"]["dependencies"] + extras["dask"] + extras["examples"]
    lines += extras["flower"]
    declared = {canonicalize_name(Requirement(line).name) for line in lines}
    modules = {name.partition(".")[0] for name in imported_modules()}
    modules -= {*sys.stdlib_module_names, *PACKAGES, *FROM_THE_SYSTEM}
    # Debian's packages do not all list their files, and Dask brings `distributed` as an extra.
    homes = {**packages_distributions(), "zmq": ["pyzmq"], "distributed": ["dask"]}
    used = {canonicalize_name(homes.get(module, [module])[0]) for module in modules}
    assert used == declared - {"contourpy"}  # which is named only to bound it


@pytest.fixture
def bare(oac, tmp_path, monkeypatch):
    """The program, on a computer with neither GNU Radio nor libiio."""
    for module in (*FROM_THE_SYSTEM, "iio", "adi"):
        (tmp_path / f"{module}.py").write_text(f"raise ImportError('No module named {module}')")
    (tmp_path / "noise.cu8").write_bytes(bytes(range(256)) * 16)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    return oac


@pytest.mark.parametrize(
    ("command", "printed"),
    [
        ("--help", "virtual-plutos"),
        ("design --json", "spacings"),
        ("sweep --over nodes=2 --set values=100 --json", "predicted_mse"),
        ("inspect noise.cu8 --json", "power_dbfs"),
        ("reproduce grid-9 --out figures", "grid-9.png"),
    ],
)
def test_what_needs_no_gnu_radio_works_without_it(bare, command, printed):
    assert printed in bare(*command.split()).stdout


@pytest.mark.parametrize(
    "command",
    [
        "run",
        "rx",
        "tx --node 0 --connect tcp://127.0.0.1:1",
        "replay noise.cu8",
        "calibrate",
        "sweep --air --over nodes=2",
        "grc --install-only",
    ],
)
def test_the_rest_names_what_to_install(bare, tmp_path, command):
    assert "install gnuradio" in bare(*command.split(), status=2).stderr
    assert not (tmp_path / "runs").exists()
