"""Each figure at few trials, against figures computed apart from the project."""

import numpy as np
import pytest

from oac.figures import baselines, cauchy, grid, log_fsk, sumcomp
from oac.figures.figure import at, crossing_db
from oac.sweeps.charts import Curve


def curve(figure, panel, label):
    return next(curve for curve in figure.panels[panel].curves if curve.label == label)


def thin(monkeypatch, module, snrs_db):
    """Only the SNRs that the figure's findings and the test read."""
    monkeypatch.setattr(module, "steps", lambda *_: snrs_db)


def test_sumcomp_6_passes_through_its_formula(monkeypatch):
    thin(monkeypatch, sumcomp, [0, 7.09])
    figure = sumcomp.figure_6(1000)
    for label in ("16-QAM, exact", "16-QAM, Proposition 2"):
        assert at(curve(figure, 0, label), 7.09) == pytest.approx(5.44, rel=0.01)


def test_sumcomp_7s_bound_is_tight_for_sums_and_loose_for_the_norm(monkeypatch):
    thin(monkeypatch, sumcomp, [10])
    # An absolute error's deviation is about its mean, so 10,000 trials measure it to 1 %.
    for label, ratio in sumcomp.figure_7(10_000).findings.items():
        assert ratio > 30 if label.startswith("Norm") else 0.96 < ratio < 1.1


def test_sumcomp_8s_analog_curve_is_the_closed_form(monkeypatch):
    monkeypatch.setattr(baselines, "SNRS_DB", [-4, 20, 24])
    figure = baselines.figure_8(10_000)
    analog, digital = curve(figure, 0, "analog"), curve(figure, 0, "SumComp, 64-QAM")
    level_mse, variance = (64**2 - 1) / 12 * 0.01 / 2, (64**2 - 1) / 120
    # 10,000 squared Gaussian errors measure a variance to 1.4 %.
    assert at(analog, 20) == pytest.approx(level_mse / 100 / 32.5 * (1 + variance / 32.5**2), 0.06)
    assert at(digital, -4) > at(analog, -4)
    assert at(digital, 24) < at(analog, 24)


def test_grid_5s_theorem_meets_the_exact_design(monkeypatch):
    thin(monkeypatch, grid, [10, 20])
    figure = grid.figure_5(0)
    for label in ("6x6, Theorem 1", "6x6, exact design"):
        assert at(curve(figure, 1, label), 10) == pytest.approx(0.2052 / 0.5484, rel=0.01)


def test_grid_6_gives_about_4_db(monkeypatch):
    thin(monkeypatch, grid, [10, 18, 27])
    findings = grid.figure_6(100).findings
    for case, gain_db in (("K=20, 4x4", 3.2), ("K=10, 6x6", 4.6), ("K=20, 6x4", 8.2)):
        assert findings[f"{case}: gain at 18 dB, in dB"] == pytest.approx(gain_db, abs=0.05)


def test_grid_7_ranks_the_decoders_at_low_snr(monkeypatch):
    thin(monkeypatch, grid, [-10, 10])
    figure = grid.figure_7(100)
    ml, approximate, exact = (
        at(curve(figure, 0, f"{name}, optimised"), -10)
        for name in ("ML", "paper's MAP", "exact MAP")
    )
    assert ml == pytest.approx(156.2, rel=0.005)
    assert exact < approximate < ml


def test_cauchy_2_gives_about_1_db(monkeypatch):
    thin(monkeypatch, cauchy, [10])
    figure = cauchy.figure_2(100)
    for label, mse in (("equal spacing, ML", 51.2), ("Theorem 1, ML", 42.44)):
        assert at(curve(figure, 0, f"4x4, {label}"), 10) == pytest.approx(mse, rel=0.002)
    assert figure.findings["K=10, 4x4 at 10 dB: further gain of MMSE, in dB"] > 4


def test_log_fsk_crosses_1_percent_where_it_should(monkeypatch):
    monkeypatch.setattr(log_fsk, "SIZES", ((3, 64),))
    peak_db, ml_db = log_fsk.figure(15_000).findings.values()
    assert 16 < peak_db < 20
    assert -9 < ml_db < -6


def test_a_crossing_is_interpolated_in_the_logarithm():
    assert crossing_db(Curve("", [0, 2, 4], [1, 0.1, 0.001]), 0.01) == pytest.approx(3)
    assert np.isnan(crossing_db(Curve("", [0, 2], [1, 0.1]), 0.01))
