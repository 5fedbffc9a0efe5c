import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
import yaml
from mako.template import Template

from oac import grc
from oac_blocks.channel.settings import ChannelSettings
from oac_blocks.errors import InputError
from oac_blocks.schemes.settings import SchemeSettings

BLOCKS = {name: yaml.safe_load(text) for name, text in grc.block_descriptions().items()}


def defaults(name):
    return {field["id"]: field["default"] for field in BLOCKS[f"{name}.block.yml"]["parameters"]}


@pytest.mark.parametrize("name", BLOCKS)
def test_a_block_has_asserts_and_documentation_and_reports_its_failures(name):
    block = BLOCKS[name]
    assert name == f"{block['id']}.block.yml"
    assert block["asserts"] and len(block["documentation"]) > 200
    assert "report_failures(__name__)" in block["templates"]["imports"]


def test_parameters_have_the_names_and_defaults_of_the_experiments_keys():
    # Only the exact scheme has `axis_levels`, and it needs whole hosts.
    assert set(vars(SchemeSettings())) - set(defaults("variable_oac_scheme")) == {"axis_levels"}
    channel = defaults("oac_channel")
    # The block has no feedback, and it works on samples.
    elsewhere = ("feedback_delay", "phase_error_deg", "gain_error_db", "csi_error_db")
    for key, value in vars(ChannelSettings()).items():
        if key not in elsewhere:
            assert key in channel
            if value:
                assert type(value)(channel[key]) == value, key


def test_no_block_has_a_default_radio():
    assert defaults("oac_transmitter")["radio"] == defaults("oac_receiver")["radio"] == ""


def test_an_edited_example_is_kept_unless_asked(tmp_path):
    *others, edited = grc.copy_examples(tmp_path / "mine", overwrite=False)
    assert grc.copy_examples(tmp_path / "mine", overwrite=False) == [*others, edited]
    original = edited.read_text()
    edited.write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        grc.copy_examples(tmp_path / "mine", overwrite=False)
    assert edited.read_text() == "mine"
    grc.copy_examples(tmp_path / "mine", overwrite=True)
    assert edited.read_text() == original


def test_an_odd_path_to_the_venv_stays_text(monkeypatch):
    place = "/nowhere/it's ${1} <% ## é\\\n"
    found = SimpleNamespace(locate_file=lambda _: place)
    monkeypatch.setattr(grc.metadata, "distribution", lambda _: found)
    monkeypatch.setattr(sys, "path", list(sys.path))
    exec(Template(grc._path_statement()).render(), {})
    assert sys.path[0] == place


@pytest.mark.parametrize(
    ("hidden", "arguments", "cure"),
    [
        ("gnuradio", [], "apt-get install gnuradio"),
        ("gi", [], "apt-get install gir1.2-gtk-3.0"),
        ("nothing", [], "apt-get install"),  # xvfb, or GTK where that is missing too
        ("nothing", ["missing.grc"], "--examples"),
    ],
)
def test_what_is_missing_is_named(hidden, arguments, cure, tmp_path):
    program = f"import sys; sys.modules[{hidden!r}] = None; from oac.cli import main; main()"
    environment = {"HOME": str(tmp_path), "PATH": os.environ["PATH"], "GDK_BACKEND": "x11"}
    done = subprocess.run(
        [sys.executable, "-c", program, "grc", *arguments],
        env=environment,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert done.returncode == 2 and cure in done.stderr and "Traceback" not in done.stderr
