import numpy as np
import pytest

from calibration.gains import choose_gains
from calibration.stability import delay_spread_samples
from oac_blocks.frame import response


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
