import codecs
import io
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hosts.experiment import InputSettings
from hosts.experiment.file import load_experiment
from hosts.experiment.inputs import load_table, resolve
from oac_blocks.errors import InputError

NAN = np.nan
CLEAN = "Zürich,b,c\n1.5,1234.25,-3\n0.5,,6\n7,8.125,9\n"
VALUES = [[1.5, 1234.25, -3], [0.5, NAN, 6], [7, 8.125, 9]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SPACED = CLEAN.replace(",,", ",NaN,").replace(",", "   ")


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def load(content, one_column=False, **settings):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_table(InputSettings(file=str(path), **settings), one_column)

    return load


def rows(table):
    return table.read(0, table.rows).T


def saved(array, **options):
    file = io.BytesIO()
    np.save(file, array, **options)
    return file.getvalue()


SAVED = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.25", '"1,234.25"'),
    "quoted decimal commas": 'Zürich,b,c\n"1,5","1234,25",-3\n"0,5",,6\n7,"8,125",9\n',
    "tabs": CLEAN.replace(",", "\t"),
    "tabs, decimal commas": EUROPEAN.replace(";", "\t"),
    "spaces": "\n" + SPACED,
    "spaces, decimal commas": SPACED.replace(".", ","),
    "spaces, title": "Wind at three sites in 2024\n" + SPACED,
    "no-break spaces": SPACED.replace(" ", "\u00a0"),
    "padded": CLEAN.replace(",", " , "),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\n" + EUROPEAN,
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "titles": "Wind, by site\nYear,2024\n\n" + CLEAN,
    "padded title": "2024,,\n,,\n" + CLEAN + ",,\n,,\n",
    "blank rows": CLEAN.replace("\n", "\n\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "margin": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "units": CLEAN.replace("c\n", "c\n(m/s),kt,-\n"),
    "dashes for units": CLEAN.replace("c\n", "c\n-,-,-\n"),
    "comments": "# by hand\n" + CLEAN.replace("6\n", "6\n# restarted, 1, 2\n"),
    "savetxt": "# " + SPACED,
    "upper case": CLEAN.upper(),
    "repeated header": CLEAN.replace("6\n", "6\nZürich,b,c\n"),
    "typography": CLEAN.replace("-", "−").replace(",,", ",#N/A,"),
}


@pytest.mark.parametrize("columns", [None, ("zürich", "B", "c")])
@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(load, form, columns):
    np.testing.assert_array_equal(rows(load(SAVED[form], columns=columns)), VALUES)


@pytest.mark.parametrize("title", ["", "Wind in the year 2024\n"])
@pytest.mark.parametrize("text", [CLEAN, EUROPEAN, SPACED])
def test_no_header(load, text, title):
    text = title + text.partition("\n")[2]
    np.testing.assert_array_equal(rows(load(text)), VALUES)
    np.testing.assert_array_equal(rows(load(text, columns=(3, 1))), np.array(VALUES)[:, [2, 0]])


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ("t\n1,5\n2,25\n", {"one_column": True}, [[1.5], [2.25]]),
        ("t\n1,5\n2,25\n", {"columns": ("t",)}, [[1.5], [2.25]]),
        ("t\n1\u00a0234,5\n2\n", {}, [[1234.5], [2]]),
        ("t\n1,5\n2\n", {}, [[1.5], [2]]),
        ("1,5\n2,25\n", {}, [[1, 5], [2, 25]]),
        ("1,5\n2,25\n", {"decimal": ","}, [[1.5], [2.25]]),
        ("a\tb\n1,234\t5\n", {"decimal": "."}, [[1234, 5]]),
        ("Wind speed\n1\n2\n", {}, [[1], [2]]),
        ("t\n-\n1\n-\n", {}, [[NAN], [1], [NAN]]),
        ("a,b\nNaN,NaN\n1,2\n", {}, [[NAN, NAN], [1, 2]]),
        ("a,b\n1,\n2,\n3,4\n", {}, [[1, NAN], [2, NAN], [3, 4]]),
        ("1,,2\n3,,4\n", {}, [[1, NAN, 2], [3, NAN, 4]]),
        ("day,101,102\n2024-01-01,1,2\n2024-01-02,3,4\n", {"columns": (2,)}, [[1], [3]]),
        (",0,1\n0,1.5,2.5\n1,3.5,4.5\n", {"columns": ("1",)}, [[2.5], [4.5]]),
        ('id,note,v\n#1,"a,\nb",1\n#2,c,2\n', {"columns": ("v",)}, [[1], [2]]),
        ("% wet,t\n1,2\n", {"columns": ("% wet",)}, [[1]]),
        ("Ветер;b\n1;2\n".encode("cp1251"), {"columns": ("ветер",)}, [[1]]),
    ],
)
def test_tables_that_could_be_misread(load, text, settings, expected):
    np.testing.assert_array_equal(rows(load(text, **settings)), expected)


def test_a_blank_line_in_a_single_column_keeps_its_place_and_is_reported(load):
    table = load("t\n1\n\n3\n\n")
    np.testing.assert_array_equal(rows(table), [[1], [NAN], [3]])
    assert "row 3 is empty" in table.warnings[0]


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("a,b\n1,2\n\n3,x\n", {}, r"row 4, column 2 \(b\): 'x' is not a number"),
        ("1,x,3\n4,5,6\n7,8,9\n", {}, "row 1, column 2"),
        ("t\noops\n1\n2\n", {}, "row 2, column 1"),
        ("#DIV/0!\n1\n2\n", {}, "row 1, column 1"),
        ("a,b\n1,inf\n", {}, "'inf' is not a number"),
        ("a,b\n1,1_0\n", {}, "'1_0' is not a number"),
        ("day,a\nMon,1\nTue,2\n", {}, "input.columns"),
        (",a\n0,1.5\n1,2.5\n", {}, "may be an index"),
        ("0,1\n1.5,2.5\n3.5,4.5\n", {}, "may be a header or values"),
        ("a;b\n1,5;2.5\n", {}, "input.decimal"),
        ("a\tb\n1,234\t5\n", {}, "input.decimal"),
        ("t\n1,5\n2,25\n", {}, "input.decimal"),
        ("a,b\n1,5,2,5\n", {}, "4 cells where the table has 2"),
        ("a b c\n1 2 3\n4 5\n", {}, "row 3 has 2 cells"),
        ('a,b\n1,"x\n2,y\n3,z\n', {"columns": ("a",)}, "quote"),
        ("d,a\nx,1\ny,2\nTotal,3\n", {"columns": ("a",)}, "'Total' row"),
        (CLEAN, {"columns": ("Zurich",)}, "Did you mean 'Zürich'"),
        (CLEAN, {"columns": (0,)}, "count from 1 to 3"),
        (CLEAN, {"columns": ("b", 2)}, "twice"),
        ("a,a\n1,2\n", {"columns": ("a",)}, "2 columns named"),
        ("1,2\n", {"columns": ("a",)}, "no header"),
        (CLEAN, {"encoding": "klingon"}, "not an encoding"),
        ("", {}, "empty"),
        ("a,b\n", {"columns": ("a",)}, "no rows"),
        (b"PK\x03\x04", {}, "workbook"),
        (saved(np.array([{}]), allow_pickle=True), {}, "pickled"),
        (saved(np.ones(3, complex)), {}, "complex128"),
        (saved(np.ones((9, 2)))[:-8], {}, "truncated"),
        (saved(np.array([[1, np.inf]])), {}, "row 1, column 2"),
    ],
)
def test_refusals_name_the_cause(load, content, settings, message):
    with pytest.raises(InputError, match=message):
        load(content, **settings)


def test_numpy_files(load):
    values = np.random.default_rng(1).integers(0, 99, (20_000, 3))
    for array in (values, np.asfortranarray(values, ">f4")):
        np.testing.assert_array_equal(load(saved(array)).read(9, 10**9), values[9:].T)
    records = np.rec.fromarrays(values.T, names="a,b,c")
    np.testing.assert_array_equal(rows(load(saved(records), columns=("C",))), values[:, 2:])


def test_memory_does_not_grow_with_the_rows(load):
    peaks = []
    for count in (4_000, 40_000):
        content = b"1.5,2,3,4,5,6,7,8,9,10\n" * count
        tracemalloc.start()
        assert load(content).rows == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_resolve(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n1,2\n3,4\n5,6\n")
    file = {"input.file": tmp_path / "t.csv"}
    radios = {"radio.receiver": "ip:r", "radio.transmitters": ["ip:a"]}

    def counts(overrides):
        experiment = resolve(load_experiment(overrides=overrides))
        return experiment.nodes, experiment.values

    assert counts({}) == (3, 20_000)
    assert counts(radios) == (1, 20_000)
    assert counts(file) == (2, 3)
    assert counts(file | {"values": 2, "input.columns": ["B"]}) == (1, 2)
    for overrides, message in (
        (file | {"values": 4}, "has 3 rows"),
        (file | {"nodes": 3}, "nodes is 3, but .* 2 columns"),
        (file | radios, "2 columns, but radio.transmitters"),
        ({"input.columns": ["a"]}, "input.file is not"),
        ({"input.file": "~nobody-here/t.csv"}, "No such file"),
        ({"input.file": tmp_path}, "not a file"),
    ):
        with pytest.raises(InputError, match=message):
            counts(overrides)


@given(
    st.lists(st.lists(st.floats(allow_infinity=False), min_size=3, max_size=3), min_size=1),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), (" ", "."), ("\t", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.booleans(),
)
def test_any_numbers_come_back_exactly(load, values, marks, encoding, header):
    lines = [["é", "b", "c"]] * header + [[f"{value:.17e}" for value in row] for row in values]
    text = "\r\n".join(marks[0].join(line) for line in lines).replace(".", marks[1])
    np.testing.assert_array_equal(rows(load(text.encode(encoding))), values)


PIECES = [*'10.,,;"#-eabé \t\n\n\r\0', "25", "NaN", "(x)", "sep="]


@given(
    st.lists(st.sampled_from(PIECES), max_size=30).map("".join) | st.binary(),
    st.sampled_from([None, ("a",), (2,), ("é", 1)]),
)
def test_anything_is_read_or_refused(load, content, columns):
    try:
        table = load(content, columns=columns)
    except InputError as error:
        assert "table.csv" in str(error) or "input.columns" in str(error)
    else:
        assert rows(table).shape == (table.rows, len(table.names))
        assert not np.isinf(rows(table)).any()
