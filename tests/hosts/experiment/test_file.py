import pytest
from hypothesis import given
from hypothesis import strategies as st

from hosts.experiment import Experiment
from hosts.experiment.file import (
    from_table,
    load_experiment,
    override,
    parse_assignments,
    to_table,
    to_toml,
)
from oac_blocks.errors import InputError

CLEAN = """# Wind, in “knots”
values = 1000
[input]
file = "data/wind.csv"
columns = ["Zürich", "VAL"]
function = "mean"
[channel]
snr_db = 12.5
noise = "cauchy"
"""
SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "stray byte": CLEAN.encode().replace(b"Wind", b"W\xefnd"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "letter case": CLEAN.replace("[input]", "[Input]").replace("cauchy", "Cauchy"),
    "no-break spaces": CLEAN.replace(" = ", "\u00a0=\u00a0"),
    "curly quotes": CLEAN.replace('"mean"', "“mean”"),
    "windows path": CLEAN.replace('"data/wind.csv"', r"'data\wind.csv'"),
    "float for a count": CLEAN.replace("1000", "1e3"),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("experiments") / "experiment.toml"


def load(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_experiment(path)


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(path, form):
    expected = {
        "values": 1000,
        "input.file": path.parent / "data/wind.csv",
        "input.columns": ["Zürich", "VAL"],
        "input.function": "mean",
        "channel.snr_db": 12.5,
        "channel.noise": "cauchy",
    }
    assert load(path, SAVED[form]) == load_experiment(overrides=expected)


def test_strings_keep_their_typography(path):
    assert load(path, "input.columns = ['a\u00a0“b”']").input.columns == ("a\u00a0“b”",)


def test_a_written_file_means_the_same_in_another_folder(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    experiment = load_experiment(overrides={"input.file": "t.csv", "channel.noise": "n.cu8"})
    absolute = {"input.file": tmp_path / "t.csv", "channel.noise": tmp_path / "n.cu8"}
    assert load(path, to_toml(experiment)) == override(experiment, absolute)


def test_assignments():
    assert parse_assignments(["a=1e3", "b = word", "c=[x, 2]", "d=False", "e=ip:1=2"]) == {
        "a": 1000,
        "b": "word",
        "c": ["x", 2],
        "d": False,
        "e": "ip:1=2",
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[channel]\nsnr = 3", "Did you mean channel.snr_db"),
        ("snr_db = 3", "Did you mean channel.snr_db"),
        ("[channel]\nclocks = 'atomic'", "Choose from: ideal, shared, free"),
        ("[channel]\nsnr_db = 12,5", "line 2.*decimals with a point"),
        ("[channel]\nsnr_db = nan", "channel.snr_db is nan"),
        ("nodes = 2.5", "nodes: Expected int"),
        ("nodes = 1\nNodes = 2", "given twice"),
        ("nodes = " + "9" * 400, "too large|out of range"),
        ("nodes = " + "[" * 5000, "not valid TOML"),
        ("format_version = 99", "Upgrade"),
        ("#" * 1_000_001, "over the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_cause(path, content, message):
    with pytest.raises(InputError, match=message):
        load(path, content)


KEYS = ["nodes", "values", "input", "input.file", "input.columns", "input.range", "scheme.spacings"]
KEYS += [
    f"{section}.{key}"
    for section, table in to_table(Experiment()).items()
    if isinstance(table, dict)
    for key in table
]
LITERALS = ["0", "-1", "2.5", "1e999", "nan", "9" * 30, "true", "''", "'~x'", '"\\u0000"', "{}"]
LITERALS += ["2024-01-01", "{kind = 'mute'}", "[]"]
TOML_VALUES = st.recursive(
    st.sampled_from(LITERALS),
    lambda inner: st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]"),
    max_leaves=3,
)


@given(
    st.dictionaries(st.sampled_from(KEYS), TOML_VALUES, min_size=1, max_size=2).map(
        lambda keys: "\n".join(map(" = ".join, keys.items()))
    )
    | st.binary()
)
def test_anything_is_read_or_refused(path, content):
    try:
        experiment = load(path, content)
    except InputError as error:
        assert str(error)
    else:
        assert repr(from_table(to_table(experiment))) == repr(experiment)
        assert repr(load(path, to_toml(experiment))) == repr(experiment)
