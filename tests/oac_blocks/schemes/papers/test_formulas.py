"""The papers' formulas against the exact error, which is summed here cell by cell."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar

from oac_blocks.errors import InputError
from oac_blocks.schemes.papers import cauchy, gaussian, series, sumcomp


def axis_error(size, nodes, spacing, noise, power=2, stretch=1.0):
    prior = np.ones(1)
    for _ in range(nodes):
        prior = np.convolve(prior, np.full(size, 1 / size))
    points = np.arange(len(prior)) - (len(prior) - 1) / 2
    edges = np.r_[-np.inf, stretch * (points[1:] - 0.5), np.inf]
    cells = np.diff(noise.cdf(spacing * (edges - points[:, None])))
    return prior @ (cells * np.abs(points - points[:, None]) ** power).sum(axis=1)


def exact_mse(levels, nodes, spacings, noise, **options):
    axes = zip(np.cumprod([1, *levels[:-1]]), levels, spacings, strict=True)
    return sum(w**2 * axis_error(q, nodes, d, noise, **options) for w, q, d in axes)


def normal(snr_db):
    return stats.norm(scale=np.sqrt(10 ** (-snr_db / 10) / 2))


def energy(levels, spacings):
    return sum(np.var(d * np.arange(q)) for q, d in zip(levels, spacings, strict=True))


def least_mse(levels, nodes, noise):
    def mse(share):
        spacings = np.sqrt(np.array([share, 1 - share]) * 12 / (np.square(levels) - 1))
        return exact_mse(levels, nodes, spacings, noise)

    return minimize_scalar(mse, bounds=(0.02, 0.98), method="bounded").fun


@pytest.mark.parametrize("levels", [(4, 4), (6, 4), (4, 6)])
@pytest.mark.parametrize("snr_db", [10, 18])
def test_theorems_1_and_2_come_within_a_thousandth_of_the_least_error(levels, snr_db):
    least = least_mse(levels, 20, normal(snr_db))
    for spacings in (
        gaussian.theorem_1_spacings(levels, 20, snr_db),
        gaussian.theorem_2_spacings(levels, 20, snr_db, full_power=True),
    ):
        assert energy(levels, spacings) == pytest.approx(1)
        assert exact_mse(levels, 20, spacings, normal(snr_db)) == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize("snr_db", [0, 10])
def test_theorem_1_on_a_small_grid_minimises_the_papers_own_formula(snr_db):
    def mse(angle):
        return sumcomp.proposition_2_mse(
            (3, 3), 2, snr_db, np.sqrt(1.5) * np.array([np.cos(angle), np.sin(angle)])
        )

    best = minimize_scalar(mse, bounds=(0.3, 1.5), method="bounded").x
    first, second = gaussian.theorem_1_spacings((3, 3), 2, snr_db)
    assert np.arctan2(second, first) == pytest.approx(best, abs=1e-4)


def test_the_root_of_theorem_1_can_be_negative():
    first, _ = gaussian.theorem_1_spacings((6, 4), 20, 24)
    assert 0.5 - energy([6], [first]) == pytest.approx(-0.14, abs=0.005)


def test_theorem_2_as_printed_leaves_power_unused():
    assert energy((4, 4), gaussian.theorem_2_spacings((4, 4), 10, -10)) == pytest.approx(1 / 4)


def test_proposition_4_is_the_error_of_stretched_boundaries_when_they_barely_move():
    spacings = gaussian.theorem_2_spacings((4, 4), 20, 14)
    exact = exact_mse((4, 4), 20, spacings, normal(14), stretch=gaussian.eta(20, 14))
    assert gaussian.proposition_4_mse((4, 4), 20, 14, spacings) == pytest.approx(exact, rel=0.02)


def test_the_closed_form_solves_the_r_lambert_equation():
    q, n, nodes, snr = 6, 4, 2, 10**1.6
    first, second = 12 * snr / (q**2 - 1), 12 * snr / (n**2 - 1)
    gamma_1, gamma_2 = (1 - 1 / (nodes * (size - 1) + 1) for size in (q, n))
    kappa = np.exp((first - second) / 8) * q**2 * np.sqrt(second / first) * gamma_2 / gamma_1
    r = np.exp((first + second) / 4) / kappa**2
    w = energy([q], gaussian.proposition_1_spacings((q, n), nodes, 16)[:1]) * (first + second) / 2
    assert w * np.exp(w) + r * w == pytest.approx(r * (first + second) / 2)


def test_the_closed_form_is_optimal_at_high_snr_only():
    def excess(snr_db):
        spacings = gaussian.proposition_1_spacings((4, 4), 10, snr_db)
        noise = normal(snr_db)
        return exact_mse((4, 4), 10, spacings, noise) / least_mse((4, 4), 10, noise)

    assert excess(16) == pytest.approx(1, abs=1e-3)
    assert excess(0) > 2


def test_more_axes_are_spaced_so_that_no_shift_of_power_helps():
    levels, noise = (4, 4, 4), normal(18)
    spacings = np.array(gaussian.equation_49_spacings(levels, 10, 18))
    assert energy(levels, spacings) == pytest.approx(1)
    for shift in np.vstack([np.eye(3), -np.eye(3)]):
        moved = spacings * (1 + 0.02 * shift)
        moved /= np.sqrt(energy(levels, moved))
        assert exact_mse(levels, 10, moved, noise) > exact_mse(levels, 10, spacings, noise)


@pytest.mark.parametrize("points", [9, 10, 31, 301])
def test_lemma_2_root_is_where_the_marginal_gain_peaks(points):
    root = gaussian.lemma_2_root(points)
    spacings = root * np.linspace(0.5, 2, 301)
    mse = [sumcomp.proposition_2_mse([points], 1, 0, [spacing]) for spacing in spacings]
    gain = -np.gradient(mse, spacings**2)
    assert spacings[gain.argmax()] == pytest.approx(root, rel=0.01)


def test_the_threshold_is_where_the_papers_minimum_meets_that_peak():
    threshold_db = gaussian.snr_threshold_db((4, 4), 10)
    first = gaussian.lemma_2_root(31) * 10 ** (-threshold_db / 20)
    angle = np.arccos(first / np.sqrt(0.8))

    def slope(at):
        ends = [np.sqrt(0.8) * np.array([np.cos(a), np.sin(a)]) for a in (at - 1e-5, at + 1e-5)]
        return np.diff([sumcomp.proposition_2_mse((4, 4), 10, threshold_db, d) for d in ends])[0]

    assert abs(slope(angle)) < 1e-4 * abs(slope(angle - 0.1))


def test_corollary_1_lies_a_little_above_the_threshold():
    for nodes in (10, 100):
        gap = gaussian.corollary_1_threshold_db((4, 4), nodes) - gaussian.snr_threshold_db(
            (4, 4), nodes
        )
        assert 0 < gap < 2
    assert gaussian.corollary_1_threshold_db((2, 2), 2) == pytest.approx(-1.25, abs=0.005)
    assert gaussian.snr_threshold_db((2, 2), 2) == -np.inf


@pytest.mark.parametrize("size", [4, 8])
@pytest.mark.parametrize("snr_db", [10, 20])
def test_the_cauchy_root_comes_within_a_thousandth_of_the_least_error(size, snr_db):
    levels, noise = (size, size), stats.cauchy(scale=10 ** (-snr_db / 10))
    spacings = cauchy.theorem_1_spacings(levels, 10, snr_db)
    assert energy(levels, spacings) == pytest.approx(1)
    least = least_mse(levels, 10, noise)
    assert exact_mse(levels, 10, spacings, noise) == pytest.approx(least, rel=1e-3)


def test_the_cauchy_formula_gives_half_the_error_and_as_printed_a_quarter():
    spacings = series.equal_spacings((4, 4))[:1]
    assert axis_error(4, 10, spacings[0], stats.cauchy(scale=0.1)) == pytest.approx(3.01, abs=0.01)
    assert cauchy.lemma_1_mse([4], 10, 10, spacings) == pytest.approx(1.65, abs=0.01)
    assert cauchy.lemma_1_mse([4], 10, 10, spacings, True) == pytest.approx(1.65 / 2, abs=0.01)


@pytest.mark.parametrize(("size", "snr_db"), [(4, 7.09), (8, 12.90), (16, 18.87)])
def test_sumcomps_formula_is_just_under_the_exact_error_at_the_authors_points(size, snr_db):
    levels = (size, size)
    assert sumcomp.authors_snr_db(size**2, -10) == pytest.approx(snr_db, abs=0.005)
    exact = exact_mse(levels, 30, series.equal_spacings(levels), normal(snr_db))
    assert 0.98 * exact < sumcomp.proposition_2_mse(levels, 30, snr_db) < exact


def test_the_mae_bound_falls_just_short_on_one_axis():
    exact = axis_error(16, 10, series.equal_spacings([16])[0], normal(10), power=1)
    assert 0.98 * exact < sumcomp.proposition_3_mae([16], 10, 10) < exact


def test_the_mae_bound_holds_for_qam_and_passes_through_the_modulus():
    spacing = series.equal_spacings((4, 4))[0]
    steps = np.rint(normal(3).rvs((2, 200_000), random_state=1) / spacing)
    errors = np.abs(steps[0] + 4 * steps[1])
    bound = sumcomp.proposition_3_mae((4, 4), 100, 3)
    assert errors.mean() + 4 * stats.sem(errors) < bound < 1.25 * errors.mean()
    assert sumcomp.proposition_3_mae((4, 4), 100, 3, modulus=np.sqrt) ** 2 == pytest.approx(bound)


@pytest.mark.parametrize("snr_db", [-30, 80])
@pytest.mark.parametrize(
    "solve",
    [
        gaussian.theorem_1_spacings,
        gaussian.proposition_1_spacings,
        gaussian.equation_49_spacings,
        cauchy.theorem_1_spacings,
    ],
)
def test_solutions_keep_their_power_at_extreme_sizes(solve, snr_db):
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        assert energy((16, 16), solve((16, 16), 1000, snr_db)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("solve", "arguments", "cause"),
    [
        (gaussian.theorem_1_spacings, ((4, 4, 4), 3, 10), "2 axes"),
        (gaussian.theorem_1_spacings, ((4, 1), 3, 10), "at least 2 levels"),
        (gaussian.theorem_1_spacings, ((4, 4), 10**7, 10), "limit"),
        (gaussian.theorem_2_spacings, ((4, 4), 3, np.nan), "snr_db"),
        (cauchy.theorem_1_spacings, ((6, 4), 3, 10), "square"),
    ],
)
def test_arguments_outside_the_papers_are_refused(solve, arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(*arguments)
