import numpy as np
import pytest

from oac_blocks.frame import modem, pilots, response
from oac_blocks.frame.equaliser import Expectation, receive
from oac_blocks.frame.estimators import fit_opening
from oac_blocks.frame.plan import FramePlan
from oac_blocks.frame.precoder import MAX_DRIVE, Correction, frame_bins
from oac_blocks.noise import Noise
from oac_blocks.schemes.registry import build_scheme
from oac_blocks.schemes.settings import SchemeSettings

PLAN = FramePlan(3)
NOISE = Noise(snr_db=30)
SCHEME = build_scheme(SchemeSettings(), 3, NOISE)
LEVELS = np.random.default_rng(0).integers(16, size=(3, PLAN.values)).astype(np.float32)


def frame(channels, batch=5):
    """Each node's channel is anything that multiplies bins (blocks, 84)."""
    rng = np.random.default_rng(1)
    bins = NOISE.sample(rng, (PLAN.blocks, 84))
    for node, channel in enumerate(channels):
        symbols = SCHEME.encode(LEVELS[node], node, rng).ravel()
        bins = bins + frame_bins(PLAN, node, batch, symbols) * channel
    return modem.modulate(bins)


def received(samples, active=(True, True, True), check=True):
    return receive(PLAN, SCHEME, samples, Expectation(5, PLAN.values, 1, np.array(active)), check)


def step(block, after):
    return np.where(np.arange(PLAN.blocks) < block, 1, after)[:, None]


def test_what_all_nodes_share_is_removed():
    drift = np.exp(1j * (2 + 0.01 * np.arange(PLAN.blocks)))[:, None]
    echo = response.delay_ramp(np.array(0.7)) + 0.2j * response.delay_ramp(np.array(2.0))
    reception = received(frame([1.7 * drift * echo] * 3))
    assert reception.outcome == "delivered"
    assert np.array_equal(SCHEME.decode(reception.symbols), LEVELS.sum(0))


def test_each_nodes_own_error_is_measured():
    late = response.delay_ramp(np.array(1.3))
    found = received(frame([1, 0.8 * np.exp(0.3j), late])).measurement
    np.testing.assert_allclose(found.gains[0], [1, 0.8 * np.exp(0.3j), 1], atol=0.015)
    np.testing.assert_allclose(found.delays, [0, 0, 1.3], atol=0.02)
    np.testing.assert_allclose(found.variances[0] * 84, NOISE.level, rtol=0.4)


@pytest.mark.parametrize(
    ("channels", "outcome"),
    [
        ([1, np.exp(0.03j), 1], "delivered"),
        ([1, np.exp(0.4j), 1], "misaligned"),
        ([1, 1.4, 1], "misaligned"),
        ([1, response.delay_ramp(np.array(0.5)), 1], "misaligned"),
        ([1, step(20, 1j), 1], "misaligned"),
        ([step(20, 1j)] * 3, "misaligned"),
        ([1, 0, 1], "missing"),
        ([1, step(20, 0), 1], "missing"),
    ],
)
def test_a_frame_is_judged_by_both_its_ends(channels, outcome):
    assert received(frame(channels)).outcome == outcome


def test_a_frame_of_another_batch_or_with_a_hole_is_not_delivered():
    assert received(frame([1, 1, 1], batch=6)).outcome == "missing"
    samples = frame([1, 1, 1])
    samples[5000:5100] = 0
    assert received(samples).outcome == "missing"


def test_without_the_check_only_a_missing_node_stops_a_frame():
    assert received(frame([1, 1j, 1]), check=False).outcome == "delivered"
    assert received(frame([1, 0, 1]), check=False).outcome == "missing"


def test_a_dropped_node_counts_as_sitting_out_and_must_be_silent():
    reception = received(frame([1, 0, 1]), active=(True, False, True))
    assert np.array_equal(SCHEME.decode(reception.symbols), LEVELS[[0, 2]].sum(0))
    assert received(frame([1, 1, 1]), active=(True, False, True)).outcome == "missing"


def test_pilot_estimates_survive_cauchy_noise():
    known = pilots.opening_pilots(128)
    noise = modem.spread(Noise("cauchy", 15).sample(np.random.default_rng(2), (128, 84)))
    robust = np.abs(fit_opening(known + noise)[0][:, 0] - 1)
    least_squares = np.abs(np.mean(noise * known.conj(), axis=1))
    assert robust.max() < 0.1 < 1 < least_squares.max()


def test_no_correction_overdrives_the_dac():
    notch = response.terms_of(1 + 0.99 * response.delay_ramp(np.array(3.0)))
    weights = Correction(amplitude=1e9, shape=tuple(notch.astype(complex).view(float))).weights()
    assert np.sqrt(np.mean(np.abs(weights) ** 2)) == pytest.approx(MAX_DRIVE, rel=1e-4)
