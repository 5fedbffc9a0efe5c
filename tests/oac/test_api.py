import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import oac

QUICK = {"run.processes": 1, "run.report": False}
# The manual's own plug-in, so that it is known to work on the air.
PLUGINS_PAGE = (Path(__file__).parents[2] / "docs/plugins.md").read_text()
PLUGIN = re.search(r"cat > mine.py <<'END'\n(.*?)\nEND", PLUGINS_PAGE, re.S)[1]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_exported_name_exists_and_no_other():
    assert all(getattr(oac, name).__name__ == name for name in oac.__all__)
    assert not hasattr(oac, "Session")


def test_design_and_sweep_take_a_file_and_numpy_values():
    Path("a.toml").write_text("nodes = 4\n[scheme]\nlevels = [2, 2]")
    design = oac.design("a.toml", {"channel.snr_db": np.float64(5)})
    rows = oac.sweep("a.toml", {"values": 5000}, over={"channel.snr_db": np.array([5, 40])})
    assert (design.nodes, design.levels, design.snr_db) == (4, (2, 2), 5)
    assert rows[0]["mse_ci_low"] < design.mse < rows[0]["mse_ci_high"]
    assert (rows[1]["channel.snr_db"], rows[1]["mse"]) == (40, 0)


def test_own_scheme_from_a_file_and_function_from_a_module_run_and_replay(monkeypatch):
    Path("mine.py").write_text(PLUGIN)
    Path("library").mkdir()
    Path("library/own_means.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(Path("library").absolute())
    readings = np.random.default_rng(1).uniform(1, 2, (200, 3))
    np.save("readings.npy", readings)
    names = {"scheme.name": "mine.py:Pam", "input.function": "own_means:harmonic_mean"}
    keys = {"input.file": Path("readings.npy"), "input.range": (1, 2), "scheme.levels": [8]}

    summary = oac.run(overrides={**names, **keys, "run.processes": 1}, out="run")
    results = summary.results()
    assert summary.succeeded and summary.wrong == 0 and Path("run/report.html").exists()
    # The reciprocals are rounded to 8 levels from 1/2 to 1.
    assert abs(1 / results["estimate"] - np.mean(1 / readings, axis=1)).max() <= 0.5 / 7 / 2

    with pytest.raises(oac.InputError, match="If you trust it"):
        oac.replay("run")
    again = oac.replay("run", {"run.report": False}, plugins=list(names.values()))
    assert again.kind == "replay" and again.results().tolist() == results.tolist()
    with pytest.raises(oac.InputError, match="exists"):
        oac.run(overrides=QUICK, out="run")


@pytest.mark.parametrize(
    ("call", "cure"),
    [
        (lambda: oac.run({"nodes": 2}), "overrides="),
        (lambda: oac.run(overrides=["nodes=2"]), "as a dict"),
        (lambda: oac.run(overrides={"valeus": 2}), "Did you mean values"),
        (lambda: oac.sweep(over=["nodes"]), "as a dict"),
        (lambda: oac.run(overrides={"scheme.name": oac.Scheme}), "file of its own"),
        (lambda: oac.run(overrides={"scheme.name": "__main__:Pam"}), "file of its own"),
        (
            lambda: oac.run(overrides={"input.function": oac.Nomographic(np.log, np.add)}),
            "file of its own",
        ),
    ],
)
def test_a_mistaken_call_names_its_cure_and_writes_nothing(call, cure):
    with pytest.raises(oac.InputError, match=cure):
        call()
    assert not list(Path().iterdir())


def test_a_script_that_is_its_own_plugin_is_told_to_guard_its_work():
    call = "import oac\noac.run(overrides={'scheme.name': f'{__file__}:Pam'})"
    Path("script.py").write_text(f"{PLUGIN}\n{call}")
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and "if __name__ ==" in done.stderr.splitlines()[-1]
