import numpy as np
import pytest

from calibration.gains import choose_gains
from calibration.kalman import DriftFilters
from calibration.stability import delay_spread_samples
from oac_blocks.channel.clocks import Crystals
from oac_blocks.frame import response


def bank():
    whites = 10 ** np.arange(-9, 3.1, 0.5)
    return DriftFilters(1, np.repeat(whites, 3), np.outer(whites, [0.01, 300, 1e4]).ravel())


def update(tracker, *numbers):
    tracker.update(np.array([True]), *np.array(numbers)[:, None])


@pytest.mark.parametrize(("stability", "best_deg"), [(1e-10, 2.1), (1e-9, 20)])
def test_the_bank_predicts_as_well_as_a_filter_that_knows_the_crystal(stability, best_deg):
    """`best_deg` is the steady-state error of the matched filter, 40 ms ahead at 915 MHz."""
    rng = np.random.default_rng(1)
    cycles = np.cumsum(Crystals(1, 0, stability, rng).advance(0.01, 4000)[0]) * 915e6
    tracker, errors = bank(), []
    tracker.restart(0, 0, 0, 0, 25)
    for step, (now, later) in enumerate(zip(cycles, cycles[4:], strict=False)):
        update(tracker, step * 0.01, now + 4e-4 * rng.standard_normal(), 4e-4**2)
        errors.append(360 * (tracker.predict((step + 4) * 0.01)[0] - later))
    assert np.std(errors[50:]) == pytest.approx(best_deg, rel=0.12)


def test_a_jump_moves_the_value_and_spares_the_slope():
    tracker = bank()
    tracker.restart(0, 0, 0, 0, 25)
    for step in range(101):
        update(tracker, step * 0.01, 3 * step * 0.01 + 0.4 * (step == 100), 1e-7)
    assert tracker.predict(1.05)[0] == pytest.approx(3 * 1.05 + 0.4, abs=1e-3)


def test_hardware_takes_the_coarse_part_of_the_inversion():
    gains = choose_gains({0: -40.0, 1: -28.4, 2: -39.5}, 0, 1.34, -20, (-1, 73))
    assert gains.transmit_db == {0: -20, 1: -30, 2: -20}
    worst = 0.18 * 10 ** ((-40 - 20 + gains.receive_db) / 20) * 3 * 1.34
    assert 0.45 < worst < 0.6


def test_the_nodes_back_off_when_the_receiver_cannot():
    gains = choose_gains({0: 30.0, 1: 30.0}, 0, 1.34, 0, (-1, 73))
    assert gains.receive_db == -1
    assert 0.18 * 10 ** ((30 + gains.transmit_db[0] - 1) / 20) * 2 * 1.34 < 1


def test_the_delay_spread_of_two_rays():
    """A ray of power p, d later than one of power 1, spreads by d sqrt(p) / (1 + p)."""
    channel = response.delay_ramp(np.array(1.0)) + 0.3j * response.delay_ramp(
        np.array(1 + 256 / 84)
    )
    assert delay_spread_samples(channel) == pytest.approx(256 / 84 * 0.3 / 1.09, rel=0.02)
