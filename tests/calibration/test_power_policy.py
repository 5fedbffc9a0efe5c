import numpy as np
import pytest
from scipy.optimize import minimize

from calibration.power_policy import PowerPolicy
from hosts.experiment.file import load_experiment
from oac_blocks.errors import InputError

GAINS = np.array([[0.2, 2.0], [1.0, 0.5], [4.0, 1.0]])


def test_inversion_brings_every_node_to_the_weakest():
    powers = PowerPolicy().allocate(GAINS)
    assert powers.target_amplitude.tolist() == [0.2, 0.5]
    assert powers.transmit_amplitude * GAINS == pytest.approx(np.array([[0.2, 0.5]] * 3))
    assert not powers.silent.any()


def test_truncation_silences_nodes_under_the_threshold_against_the_mean_gain():
    powers = PowerPolicy("truncate", -20).allocate(GAINS, mean_gain=8.0)
    assert powers.target_amplitude == pytest.approx([0.8, 0.8])
    assert powers.silent.tolist() == [[True, False], [False, True], [False, False]]
    assert powers.transmit_amplitude * GAINS == pytest.approx(0.8 * ~powers.silent)


@pytest.mark.parametrize("nodes", [1, 2, 3, 5])
@pytest.mark.parametrize("noise_power", [0.001, 0.1, 3.0])
def test_optimal_matches_a_search_over_every_power_and_the_receivers_scale(nodes, noise_power):
    rng = np.random.default_rng(nodes)
    gains = rng.rayleigh(0.7, (nodes, 3))
    powers = PowerPolicy("optimal").allocate(gains, noise_power=noise_power)
    assert powers.transmit_amplitude.max() <= 1

    def mse(choice, own):
        shares, scale = choice[:-1], choice[-1]
        return np.sum((scale * shares * own - 1) ** 2) + noise_power * scale**2

    bounds = [(0, 1)] * nodes + [(0, 1e3)]
    for own, shares, target in zip(
        gains.T, powers.transmit_amplitude.T, powers.target_amplitude, strict=True
    ):
        searched = min(
            minimize(mse, start, (own,), bounds=bounds, tol=1e-13).fun
            for start in rng.random((3, nodes + 1))
        )
        assert mse(np.append(shares, 1 / target), own) == pytest.approx(searched, rel=1e-5)


@pytest.mark.parametrize("policy", ["invert", "truncate", "optimal"])
def test_a_gain_of_zero_gives_finite_powers(policy):
    powers = PowerPolicy(policy).allocate(np.array([[0.0], [1.0]]))
    assert np.isfinite(powers.transmit_amplitude).all()
    assert np.isfinite(powers.target_amplitude).all()


def test_the_power_table_is_read_in_any_case_and_checked():
    assert load_experiment().power.policy == "invert"
    assert load_experiment(None, {"power.policy": "Optimal"}).power.policy == "optimal"
    with pytest.raises(InputError, match="Choose from: invert, truncate, optimal"):
        load_experiment(None, {"power.policy": "water-filling"})
    with pytest.raises(InputError, match=r"power\.threshold_db"):
        load_experiment(None, {"power.threshold_db": float("nan")})
