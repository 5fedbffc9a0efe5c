"""The blocks as Companion sees them: installed, compiled by `grcc`, and run."""

import os
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import yaml

from oac import grc
from oac_blocks.blocks.framer import Framer
from oac_blocks.blocks.mapper import Mapper
from oac_blocks.frame.plan import FramePlan
from tests.graphs import run_chain
from tests.runs import free_endpoint
from tests.scheme_trials import build, random_levels

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "flowgraphs" / "examples").glob("*.grc"))


def block(name, kind, **parameters):
    return {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}


def flowgraph(name, *chain, variables=()):
    options = {"id": name, "generate_options": "no_gui", "run_options": "run"}
    return {
        "options": {"parameters": options, "states": {"state": "enabled"}},
        "blocks": [*variables, *chain],
        "connections": [[a["name"], "0", b["name"], "0"] for a, b in pairwise(chain)],
        "metadata": {"file_format": 1},
    }


STAGES = flowgraph(
    "stages",
    block("source", "oac_capture_source", capture="frames.cf32"),
    block("synchroniser", "oac_synchroniser", values="5000"),
    block("equaliser", "oac_equaliser"),
    block("slicer", "oac_slicer"),
    block("sink", "blocks_file_sink", type="float", file="estimates.f32"),
    variables=[block("scheme", "variable_oac_scheme", nodes="1")],
)
FED = flowgraph(
    "fed",
    block("values", "blocks_vector_source_x", type="float"),
    block(
        "node",
        "oac_transmitter",
        radio="loopback",
        connect=free_endpoint(),
        input_port="True",
        wait="0",
    ),
)
FAILING = flowgraph(
    "failing",
    block("replay", "oac_replay", capture="missing.cf32"),
    block("sink", "blocks_null_sink"),
)


class Desk:
    """A user's home, with the blocks installed and the flowgraphs compiled in it."""

    def __init__(self, home):
        self.home = home
        kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "GRC_"))}
        self._environment = {**kept, "HOME": str(home), "QT_QPA_PLATFORM": "offscreen"}
        self.python("-m", "oac", "grc", "--install-only", "--examples", ".")
        for graph in (STAGES, FED, FAILING):
            (home / f"{graph['options']['parameters']['id']}.grc").write_text(yaml.dump(graph))
        # grcc runs on the distribution's Python, which knows nothing of the venv.
        self.run("grcc", *home.glob("*.grc"))

    def run(self, *command, status=0, **extra):
        environment = {**self._environment, **extra}
        done = subprocess.run(
            command, cwd=self.home, env=environment, capture_output=True, text=True, timeout=240
        )
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def python(self, *arguments, **options):
        return self.run(sys.executable, *arguments, **options)


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("home"))


@pytest.fixture(scope="module")
def streams(desk):
    desk.python("-m", "tests.flowgraphs.drive", "streams.npz", PYTHONPATH=str(ROOT))
    return dict(np.load(desk.home / "streams.npz"))


@pytest.fixture(scope="module")
def results(desk, streams):
    table = desk.home / str(streams["run"]) / "results.csv"
    return np.genfromtxt(table, delimiter=",", names=True, usecols=("estimate", "truth"))


def test_every_example_compiles_and_every_block_is_in_a_compiled_flowgraph(desk):
    assert len(EXAMPLES) == 6
    assert all((desk.home / f"{path.stem}.py").exists() for path in EXAMPLES)
    graphs = [yaml.safe_load(path.read_text()) for path in desk.home.glob("*.grc")]
    used = {f"{each['id']}.block.yml" for graph in graphs for each in graph["blocks"]}
    assert set(grc.block_descriptions()) <= used


def test_the_sumcomp_slider_gives_the_predicted_error(streams):
    np.testing.assert_array_equal(streams["estimates_30"], streams["truth_30"])
    squares = (streams["estimates_10"] - streams["truth_10"]) ** 2
    predicted = build(3, 10, name="sumcomp", decoder="ml").predicted_mse()
    assert abs(squares.mean() - predicted) < 4 * squares.std() / len(squares) ** 0.5
    assert streams["shown_10"][-1] == pytest.approx(squares.mean(), rel=1e-3)


def test_log_fsk_adds_the_sliders_levels_and_shows_their_line(streams):
    assert set(streams["fsk_estimates"]) == {5 + 3 + 6}
    lines = streams["fsk_lines"].reshape(-1, 32).mean(axis=0)
    assert np.flatnonzero(lines > 0.2).max() == 5 + 3 + 6 + 3


def test_one_node_crosses_the_emulated_air(streams):
    np.testing.assert_array_equal(streams["received"], streams["sent"])


def test_the_pluto_pair_computes_on_virtual_plutos_and_leaves_them_silent(streams, results):
    np.testing.assert_array_equal(streams["estimates"], results["estimate"])
    assert len(results) == 9000 and np.mean(results["estimate"] != results["truth"]) <= 1e-3
    # Two nodes of unit mean energy; less, if a frame that lacked one was sent again.
    assert len(streams["symbols"]) >= 9000 and 1 < np.mean(np.abs(streams["symbols"]) ** 2) < 2.3
    assert 0.05 < np.abs(streams["transmitted"]).max() <= 1
    assert streams["silent"].all()


def test_the_replay_gives_the_runs_estimates(streams, results):
    np.testing.assert_array_equal(streams["replayed"], results["estimate"])


def test_a_generated_script_decodes_a_file_stage_by_stage_outside_the_venv(desk):
    scheme, plan = build(1, 30), FramePlan(1)
    levels = random_levels(scheme, 2 * plan.values, np.random.default_rng(0))
    frames = run_chain(levels, Mapper(scheme), Framer(plan)).data()
    np.pad(np.complex64(frames), (777, 0)).tofile(desk.home / "frames.cf32")
    desk.run(sys._base_executable, "stages.py")
    estimates = np.fromfile(desk.home / "estimates.f32", np.float32)
    np.testing.assert_array_equal(estimates, levels[0, :5000])


@pytest.mark.parametrize(
    ("script", "cause"), [("pluto_transmitter.py", "URI is empty"), ("failing.py", "missing.cf32")]
)
def test_a_generated_script_fails_with_one_message_and_a_status(desk, script, cause):
    assert cause in desk.python(script, status=2).stderr


def test_a_transmitter_with_its_input_port_compiles_and_starts(desk):
    assert "No receiver answered" in desk.python("fed.py", status=1).stderr
