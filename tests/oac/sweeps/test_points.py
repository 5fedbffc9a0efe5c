import numpy as np
import pytest

from hosts.experiment import Experiment
from hosts.experiment.file import load_experiment
from oac.sweeps.points import air_only_keys, expand, parse_over
from oac_blocks.errors import InputError


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("-5, 0,2.5", [-5, 0, 2.5]),
        ("[4,4],[2, 2, 2]", [[4, 4], [2, 2, 2]]),
        ("ml,map", ["ml", "map"]),
        ("'a,b.csv',ann's.csv", ["a,b.csv", "ann's.csv"]),
        ('[],[{kind="mute",node=1}]', [[], [{"kind": "mute", "node": 1}]]),
    ],
)
def test_values_split_at_top_level_commas(text, values):
    assert parse_over([f"Key={text}"]) == {"key": values}


def test_several_keys_give_their_product():
    points = expand(Experiment(), {"nodes": range(2, 4), "channel.snr_db": np.arange(3)}, False)
    found = [(point.experiment.nodes, point.experiment.channel.snr_db) for point in points]
    assert found == [(2, 0), (2, 1), (2, 2), (3, 0), (3, 1), (3, 2)]
    assert type(points[0].swept["channel.snr_db"]) is int


@pytest.mark.parametrize(
    ("over", "cause"),
    [
        ([], "Nothing to sweep"),
        (["nodes"], "not KEY=V1,V2"),
        (["=1,2"], "not KEY=V1,V2"),
        (["nodes="], "empty value"),
        (["nodes=1,,2"], "empty value"),
        (["nodes=1", "NODES=2"], "twice"),
        (["scheme.levels=[4,4"], "left open"),
        (["snr_db=1,2"], "Did you mean channel.snr_db"),
        (["channel.snr_db=10,loud"], "channel.snr_db"),
        (["channel.snr_db=nan"], "channel.snr_db"),
        (["nodes=3,0"], "nodes is 0"),
        (["channel={clocks='free'}"], "is a table"),
        (["channel.clocks=ideal,free"], "Add --air"),
        (["radio.frequency=4e8,9e8"], "Add --air"),
        ([f"{key}={','.join('1' * 101)}" for key in ("nodes", "seed")], "10,201 points"),
    ],
)
def test_bad_over_is_refused_with_its_cause(over, cause):
    with pytest.raises(InputError, match=cause):
        expand(Experiment(), parse_over(over), air=False)


@pytest.mark.parametrize("values", ["ml", 3, []])
def test_values_from_python_must_be_a_list_of_something(values):
    with pytest.raises(InputError, match="scheme.decoder"):
        expand(Experiment(), {"scheme.decoder": values}, air=False)


def test_the_emulated_air_cannot_be_swept_on_radios():
    radios = {"radio.receiver": "ip:127.0.0.1:1", "radio.transmitters": ["ip:127.0.0.1:2"]}
    with pytest.raises(InputError, match="names radios"):
        expand(load_experiment(overrides=radios), {"channel.snr_db": [1, 2]}, air=True)


def test_keys_that_only_a_run_reads_are_listed():
    experiment = load_experiment(overrides={"channel.clocks": "free", "channel.snr_db": 3})
    assert air_only_keys(experiment) == ["channel.clocks"]
