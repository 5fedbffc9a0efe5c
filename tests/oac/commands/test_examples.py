import pytest

from hosts.experiment import Experiment
from hosts.experiment.file import load_experiment
from hosts.experiment.inputs import resolve
from hosts.radios.pluto_errors import checked_uri
from oac import InputError, design
from oac.examples import EXPERIMENTS


@pytest.mark.parametrize("path", sorted(EXPERIMENTS.glob("*.toml")), ids=lambda path: path.name)
def test_every_experiment_designs_without_a_warning(path):
    found = design(path, {"channel.fading": "none"})  # in fading, it points to `oac sweep`
    assert found.error_rate < 0.5
    if found.scheme == "exact":  # it always says what its rate leaves out
        assert len(found.warnings) == 1 and "symbol-level channel" in found.warnings[0]
    else:
        assert not found.warnings


def test_the_default_experiment_states_the_defaults():
    assert load_experiment(EXPERIMENTS / "default.toml") == resolve(Experiment())


def test_the_pluto_template_names_no_radio():
    radio = load_experiment(EXPERIMENTS / "plutos.toml").radio
    for uri in (radio.receiver, *radio.transmitters):
        with pytest.raises(InputError, match="does not name one radio"):
            checked_uri(uri)


def test_copies_work_where_they_land_and_edits_are_kept(oac, tmp_path):
    oac("examples")
    assert design(tmp_path / "experiments/readings.toml").nodes == 4
    edited = tmp_path / "experiments/vote.toml"
    edited.write_text("nodes = 9")
    assert "--overwrite" in oac("examples", status=2).stderr
    assert edited.read_text() == "nodes = 9"
    oac("examples", "--overwrite")
    assert edited.read_bytes() == (EXPERIMENTS / "vote.toml").read_bytes()
