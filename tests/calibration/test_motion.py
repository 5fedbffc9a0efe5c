import numpy as np
import pytest
from scipy.linalg import expm

from calibration.motion import FilterModel, MotionFilters
from calibration.tracker import _PHASE_MODELS
from oac_blocks.channel.clocks import Crystals

STEP = 0.004


def predictions(bank, measured, variance, ahead):
    bank.restart(0, 0, 0, 0, 30)
    found = []
    for index, value in enumerate(measured):
        bank.update((index + 1) * STEP, np.array([value]), np.array([variance]))
        found.append(bank.predict(ahead * STEP, 2)[0, 1])
    return np.array(found)


def test_one_filter_is_the_textbook_kalman_filter():
    """Its matrices come from the differential equation, by Van Loan's method."""
    natural, speed, variance = 2 * np.pi * 3, 0.7, 1e-4
    drift = np.zeros((4, 4))
    drift[0, 1] = drift[2, 3] = 1
    drift[3, 2:] = -(natural**2), -2 * 0.35 * natural
    density = np.diag([0.01, 2.0, 0, 4 * 0.35 * natural * speed**2])
    both = expm(np.block([[-drift, density], [np.zeros((4, 4)), drift.T]]) * STEP)
    move = both[4:, 4:].T
    gained, sees = move @ both[:4, 4:], np.array([1, 0, 1, 0])
    measured = np.cumsum(0.003 * np.random.default_rng(1).standard_normal(100))
    state, covariance, expected = (
        np.zeros(4),
        np.diag([1e3, 900, (speed / natural) ** 2, speed**2]),
        [],
    )
    for value in measured:
        state, covariance = move @ state, move @ covariance @ move.T + gained
        gain = covariance @ sees / (sees @ covariance @ sees + variance)
        state = state + gain * (value - sees @ state)
        covariance = covariance - np.outer(gain, sees @ covariance)
        expected.append(sees @ np.linalg.matrix_power(move, 5) @ state)
    bank = MotionFilters(1, [FilterModel(0.01, 2.0, 3, speed)])
    np.testing.assert_allclose(predictions(bank, measured, variance, 5), expected, atol=1e-7)


@pytest.mark.parametrize(("stability", "best_deg"), [(1e-10, 2.1), (1e-9, 20)])
def test_the_bank_predicts_as_well_as_a_filter_that_knows_the_crystal(stability, best_deg):
    """`best_deg` is the steady-state error of the matched filter, 40 ms ahead at 915 MHz."""
    rng = np.random.default_rng(1)
    phases = 2 * np.pi * 915e6 * np.cumsum(Crystals(1, 0, stability, rng).advance(STEP, 10_000)[0])
    measured = phases + 0.003 * rng.standard_normal(len(phases))
    found = predictions(MotionFilters(1, _PHASE_MODELS), measured, 0.003**2, 10)
    assert np.degrees(np.std((found[:-10] - phases[10:])[100:])) == pytest.approx(
        best_deg, rel=0.12
    )


def test_on_a_swinging_path_it_beats_the_best_straight_line():
    rng, seconds = np.random.default_rng(2), STEP * np.arange(2000)
    dopplers, starts = 3 * np.cos(rng.uniform(0, np.pi, (16, 1))), rng.uniform(0, 7, (16, 1))
    phases = np.angle(3.2 + np.exp(1j * (2 * np.pi * dopplers * seconds + starts)).sum(0) / 4)
    measured = phases + 0.003 * rng.standard_normal(len(phases))

    def error(models):
        found = predictions(MotionFilters(1, models), measured, 0.003**2, 6)
        return np.std((found[:-6] - phases[6:])[100:])

    assert error(_PHASE_MODELS) < 0.85 * error([m for m in _PHASE_MODELS if not m.speed])


def test_a_jump_moves_the_value_and_spares_the_slope():
    steps = np.arange(1, 201)
    measured = 3 * STEP * steps + 2.0 * (steps == 200)
    found = predictions(MotionFilters(1, _PHASE_MODELS), measured, 1e-6, 10)
    assert found[-1] == pytest.approx(3 * STEP * 210 + 2, abs=0.005)
