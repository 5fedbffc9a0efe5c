"""Workbooks, long tables, the row names of R, marks for missing values, and the columns used."""

import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pytest

from hosts.experiment.file import load_experiment
from hosts.experiment.inputs import columns_used, load_table, resolve
from hosts.results.summary import read_summary
from oac_blocks.errors import InputError

NAN = np.nan
LONG = {"time_column": "epoch", "node_column": "node", "value_column": "temperature"}
SENTINEL = "time,a,b,c\n00:00,20,21,22\n01:00,20,-200,22\n02:00,-200,-200,-200\n03:00,19,20,21\n"
MEAN = ("input.function=mean", "input.range=[0,25.5]", "scheme.levels=[4,4,4,4]")


def write_xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def write_ods(path, sheets):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        kind = "string" if isinstance(value, str) else "float"
        stored = f'"{kind}" office:value="{value}"' if kind == "float" else f'"{kind}"'
        if isinstance(value, datetime.date):
            stored = f'"date" office:date-value="{value}"'
        shown = f"{value:.1f}" if isinstance(value, float) else value
        text = f"<text:p>{shown}</text:p>"
        return f"<table:table-cell office:value-type={stored}>{text}</table:table-cell>"

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + "</table:table>"
        for name, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "manifest")
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}></manifest:manifest>")
        file.writestr(
            "content.xml", f"<office:document-content {spaces}>{body}</office:document-content>"
        )


@pytest.fixture
def settings(tmp_path):
    def settings(content, name="table.csv", **keys):
        path = tmp_path / name
        if isinstance(content, str):
            path.write_text(content)
        else:
            (write_ods if name.endswith(".ods") else write_xlsx)(path, content)
        return load_experiment(overrides={"input": {"file": path, **keys}}).input

    return settings


@pytest.fixture
def load(settings):
    return lambda *args, **keys: load_table(settings(*args, **keys))


def check(table, expected):
    np.testing.assert_array_equal(table.read(0, table.rows).T, expected)


@pytest.mark.parametrize("name", ["book.xlsx", "book.ods", "no-suffix"])
def test_workbooks(load, name):
    day = datetime.date(2024, 1, 31)
    rows = [["Wind"], [None], ["day", "a", "b"], [day, 1 / 3, 1.234], [day, None, -2], [day, 5, 6]]
    sheets = {"Empty": [[None]], "Wind": rows, "2024": [["c"], [7]]}
    table = load(sheets, name, columns=["A", "b"])
    check(table, [[1 / 3, 1.234], [NAN, -2], [5, 6]])
    assert "2 sheets, and 'Wind' is read" in table.warnings[0]
    for sheet in ("2024", 2024, 3):
        check(table := load(sheets, name, sheet=sheet), [[7]])
        assert not table.warnings
    with pytest.raises(InputError, match="can name: 'Empty', 'Wind', '2024'"):
        load(sheets, name, sheet="Rain")
    with pytest.raises(InputError, match="no column 'c'.* 'Wind' is read. input.sheet"):
        load(sheets, name, columns=["c"])
    with pytest.raises(InputError, match=r"row 4, column 1 \(day\): '2024-01-31' is not a number"):
        load(sheets, name)


def test_a_formula_without_a_result_is_not_a_missing_value(load):
    with pytest.raises(InputError, match="row 3, column 2.*never calculated"):
        load({"S": [["a", "b"], [1, 2], [3, "=A3*2"], [5, 6]]}, "book.xlsx")


@pytest.mark.parametrize("columns", [None, ["a", "b", "c"]])
@pytest.mark.parametrize(
    "text",
    [
        '"a","b","c"\n"1",20.5,21,22\n"2",20,NA,22\n',
        '"a" "b" "c"\n"1" 20.5 21 22\n"2" 20 NA 22\n',
        '"","a","b","c"\n"1",20.5,21,22\n"2",20,NA,22\n',
        '"";"a";"b";"c"\n"Mon";20,5;21;22\n"Tue";20;NA;22\n',
        "a\tb\tc\n1\t20.5\t21\t22\n2\t20\tNA\t22\n",
    ],
    ids=["write.table, commas", "write.table", "write.csv", "write.csv2", "unquoted"],
)
def test_rs_row_names(load, text, columns):
    table = load(text, columns=columns)
    check(table, [[20.5, 21, 22], [20, NAN, 22]])
    assert table.names == ("a", "b", "c")


@pytest.mark.parametrize(
    ("cell", "missing"),
    [("-200", [-200]), ("-200.0", -200), ("-2e2", [9, -200]), ("ERR", ["err"]), ("inf", [np.inf])],
)
def test_marks_for_a_missing_value(load, cell, missing):
    text = SENTINEL.replace("-200", cell)
    table = load(text, columns=["a", "b", "c"], missing=missing, range=[0, 25.5])
    check(table, [[20, 21, 22], [20, NAN, 22], [NAN] * 3, [19, 20, 21]])
    assert not table.warnings


def test_one_value_among_the_clipped_cells_is_suggested_and_mere_overflow_is_not(load):
    (warning,) = load(SENTINEL, columns=["a", "b", "c"], range=[0, 25.5]).warnings
    assert "4 of the 4 cells" in warning and "input.missing = [-200]" in warning
    readings = np.random.default_rng(1).normal(20, 5, (500, 2)).round(1)
    text = "".join(f"{a},{b}\n" for a, b in readings)
    assert not load(text, range=[10, 25]).warnings
    assert "[-999.9]" in load(text + "-999.9,-999.9\n", range=[10, 25]).warnings[0]


@pytest.mark.parametrize("time", ["{}", "{}.5", "2024-01-{:02}T10:00", "17000000000000000{:02}"])
def test_a_long_table_in_any_order(settings, time):
    readings = [(10, "n10", 6), (9, "n2", 2), (10, "n1", 4), (9, "n1", 1), (9, "n10", 3)]
    text = "node,note,epoch,temperature\n"
    text += "".join(f"{node},ok,{time.format(at)},{value}\n" for at, node, value in readings)
    check(table := load_table(settings(text, **LONG)), [[1, 2, 3], [4, NAN, 6]])
    assert "'node=n1', 'node=n2', 'node=n10'" in columns_used(settings(text, **LONG), table)
    assert not table.warnings
    check(load_table(settings(text, columns=["n10", "n1"], missing=1, **LONG)), [[3, NAN], [6, 4]])


@pytest.mark.parametrize(("label", "words"), [("hall", "two nodes"), ("Hal", "has 1 reading")])
def test_a_label_that_may_be_misspelt(load, label, words):
    text = "epoch,node,temperature\n" + "".join(f"{n},Hall,1\n{n},Roof,2\n" for n in range(30))
    (warning,) = load(f"{text}30,{label},1\n", **LONG).warnings
    assert words in warning and repr(label) in warning


def test_a_short_long_table_joins_two_encodings_of_an_accent_and_doubts_a_lone_label(load):
    text = "epoch,node,temperature\n1,Caf\u00e9,1\n2,Cafe\u0301,2\n3,Caf\u00e9,3\n"
    check(load(text, **LONG), [[1], [2], [3]])
    (warning,) = load(f"{text}3,Caf.,4\n", **LONG).warnings
    assert "'Caf.' has 1 reading" in warning


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ("1,1,21\n1,2,22\n1,1,23\n", LONG, "rows 2 and 4 give different values for node 1"),
        ("1,1,21\n,2,22\n", LONG, r"row 3, column 1 \(epoch\) is empty"),
        ("1,1,21\n", LONG | {"columns": [7]}, "no node '7'"),
        ("1,1,21\n", LONG | {"value_column": "temp"}, "input.value_column can name"),
        ("1,1,21\n", {"time_column": "epoch"}, "needs input.node_column and input.value_column"),
        ("1,a,21\n1,b,22\n", {}, "set input.time_column"),
        ("1,1,21\n", {"sheet": 1}, "not a workbook"),
    ],
)
def test_refusals_name_the_cause(load, rows, keys, message):
    with pytest.raises(InputError, match=message):
        load("epoch,node,temperature\n" + rows, **keys)


def test_a_key_of_a_table_needs_the_table():
    with pytest.raises(InputError, match="input.missing is set, but input.file is not"):
        resolve(load_experiment(overrides={"input.missing": [-200]}))


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        ("hour,a,b\n0,20,22\n1,21,23\n", None, "'hour' looks like a time"),
        ("hour,a,b\n0,20,22\n1,21,23\n", [1, 2], "'hour' looks like a time"),
        ("hour,a,b\n0,20,22\n1,21,23\n", ["hour", "a"], None),
        ("epoch,node,v\n1,1,21\n1,2,22\n", None, "'node' looks like an id.*input.node_column"),
        ("".join(f"{n},{n * n % 7}\n" for n in range(9)), None, "'1' looks like a time"),
        ("".join(f"{n // 3},{n % 3},{n * n % 7}\n" for n in range(9)), None, "input.node_column"),
        ("node 1,node 2,node 3\n1,2,3\n4,2,1\n", None, None),
    ],
)
def test_a_column_that_looks_like_a_time_or_an_id(load, text, columns, words):
    warnings = load(text, columns=columns).warnings
    assert re.search(words, *warnings) if words else not warnings


def test_a_run_names_its_columns_and_leaves_marked_cells_out(oac):
    (oac.folder / "t.csv").write_text(SENTINEL.replace(":00", ""))
    keys = (*MEAN, "input.file=t.csv", "input.missing=[-200]", "input.columns=[2,3,4]")
    options = [f"--set={key}" for key in (*keys, "run.report=false")]
    assert "one a node: 'a', 'b', 'c'." in oac("run", *options, "--out", "run").stderr
    summary = read_summary(oac.folder / "run")
    assert summary.columns == ("a", "b", "c")
    np.testing.assert_allclose(summary.results()["estimate"], [21, 21, NAN, 20])


def test_a_sweep_names_its_columns_once_and_warns(oac):
    (oac.folder / "t.csv").write_text(SENTINEL.replace(":00", ""))
    options = [f"--set={key}" for key in (*MEAN, "input.file=t.csv")]
    said = oac("sweep", *options, "--over", "channel.snr_db=30:10:50").stderr
    for words in ("'time', 'a', 'b', 'c'.", "'time' looks like a time", "input.missing = [-200]"):
        assert said.count(words) == 1
