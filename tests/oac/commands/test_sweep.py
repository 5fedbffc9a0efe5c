import csv

from oac.sweeps.files import write_csv


def test_json_csv_and_plot_hold_the_same_points_and_are_not_overwritten(oac):
    over = ("--over", "channel.snr_db=5,40", "--over", "scheme.levels=[4,4],[2,2]")
    rows = oac.json("sweep", *over, "--set", "values=2000", "--out", "out")
    assert [(row["channel.snr_db"], row["scheme.levels"]) for row in rows] == [
        (5, [4, 4]),
        (5, [2, 2]),
        (40, [4, 4]),
        (40, [2, 2]),
    ]
    table = oac.folder / "out" / "sweep.csv"
    written = table.read_text()
    assert [float(row["mse"]) for row in csv.DictReader(written.splitlines())] == [
        row["mse"] for row in rows
    ]
    assert table.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in oac("sweep", "--over", "nodes=2", "--out", "out", status=2).stderr
    assert table.read_text() == written


def test_the_table_says_which_settings_did_nothing(oac):
    done = oac("sweep", "--over", "scheme.decoder=ml,mmse", "--set", "channel.clocks=free")
    assert [line.split()[0] for line in done.stdout.splitlines()] == [
        "scheme.decoder",
        "ml",
        "mmse",
    ]
    assert "channel.clocks" in done.stderr


def test_a_bad_point_leaves_no_output(oac):
    done = oac("sweep", "--over", "scheme.decoder=ml,best", "--out", "out", "--json", status=2)
    assert "At scheme.decoder=best" in done.stderr
    assert not done.stdout
    assert not (oac.folder / "out").exists()


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    write_csv(tmp_path / "a.csv", [{"input.file": "=1+1", "snr_db": -5, "mse": None}])
    assert (tmp_path / "a.csv").read_text().splitlines()[1] == "'=1+1,-5,"
