import csv

import pytest


def test_a_figure_is_written_once_as_a_plot_and_a_table(oac):
    [made] = oac.json("reproduce", "Grid-9", "--out", "figures")
    assert (oac.folder / made["plot"]).read_bytes().startswith(b"\x89PNG")
    rows = csv.DictReader((oac.folder / made["csv"]).read_text().splitlines())
    spacings = {row["curve"]: float(row["value"]) for row in rows if float(row["snr_db"]) == 10}
    assert sum(spacings[f"d{axis}, exact design"] ** 2 for axis in "123") == pytest.approx(12 / 15)
    for axis in "123":
        paper = spacings[f"d{axis}, equation (49)"]
        assert paper == pytest.approx(spacings[f"d{axis}, exact design"], rel=0.02)
        assert paper == made["findings"][f"d{axis} at 10 dB"]
    assert "--overwrite" in oac("reproduce", "--out", "figures", status=2).stderr
    assert len(list((oac.folder / "figures").iterdir())) == 2


def test_an_unknown_figure_is_refused_with_the_choices(oac):
    assert "cauchy-2" in oac("reproduce", "fig3", "--out", "figures", status=2).stderr
    assert not (oac.folder / "figures").exists()
