"""Frames with pilot tones: what happens between the two ends of a frame."""

import numpy as np
import pytest

from oac_blocks.frame import modem, tones
from oac_blocks.frame.equaliser import Expectation, receive
from oac_blocks.frame.modem import BLOCK_SAMPLES, DRIVE, FFT_SIZE
from oac_blocks.frame.plan import MAX_NODES, FramePlan
from oac_blocks.frame.precoder import Correction, frame_bins, precode
from oac_blocks.noise import Noise
from oac_blocks.schemes.registry import build_scheme
from oac_blocks.schemes.settings import SchemeSettings

PLAN = FramePlan(3)
SCHEME = build_scheme(SchemeSettings(), 3, Noise(snr_db=30))
LEVELS = np.random.default_rng(0).integers(16, size=(3, PLAN.values)).astype(np.float32)
COUNT = np.arange(PLAN.samples)
#: 0 at both ends of the frame, and 1 in its middle.
SWELL = np.sin(np.pi * np.clip(1.5 * COUNT / PLAN.samples - 0.25, 0, 1)) ** 2


def received(channels, scheme=SCHEME, snr_db=30, seed=1, added=0):
    """Each node's channel is a gain for every sample."""
    rng, plan = np.random.default_rng(seed), FramePlan(3, scheme.uses)
    deviation = DRIVE * np.sqrt(10 ** (-snr_db / 10) * FFT_SIZE / 84 / 2)
    samples = added + deviation * rng.normal(size=2 * PLAN.samples).view(complex)
    for node, channel in enumerate(channels):
        symbols = scheme.encode(LEVELS[node, : plan.values], node, rng).ravel()
        bins = frame_bins(plan, node, 5, symbols)
        samples += channel * precode(plan, node, bins, 0, Correction())
    expected = Expectation(5, plan.values, DRIVE, np.ones(3, bool))
    return receive(plan, scheme, samples.astype(np.complex64), expected)


def test_every_node_has_a_bin_of_its_own_clear_of_the_data_and_of_dc():
    used = np.r_[tones.BINS[:MAX_NODES], tones.EMPTY_BINS] % FFT_SIZE
    assert len(set(used)) == MAX_NODES + len(tones.EMPTY_BINS)
    assert not set(used) & {*range(modem.BAND.stop), FFT_SIZE - 1}


def test_a_tone_is_unbroken_and_leaves_the_data_band_empty():
    samples = precode(PLAN, 2, np.zeros((PLAN.blocks, 84), np.complex64), 0, Correction())
    turns = samples[1:] / samples[:-1]
    np.testing.assert_allclose(turns, np.exp(2j * np.pi * tones.BINS[2] / FFT_SIZE), atol=1e-4)
    assert np.abs(modem.demodulate(samples)).max() < 1e-5


def test_the_tones_give_each_nodes_gain_in_every_block():
    channels = np.array([np.ones(PLAN.samples), np.exp(0.3j * SWELL), 1 - 0.2 * SWELL])
    found = received(channels).tones
    truth = channels.reshape(3, PLAN.blocks, BLOCK_SAMPLES).mean(axis=2)
    assert found.is_there.all()
    assert not found.interrupted.any()
    assert np.abs(found.gains - truth).max() < 0.05
    assert found.noise == pytest.approx(1e-3, rel=0.2)


def test_an_outage_of_100_samples_is_seen_wherever_it_falls_in_the_data():
    data = PLAN.data.start * BLOCK_SAMPLES, PLAN.data.stop * BLOCK_SAMPLES - 100
    for seed, start in enumerate(range(*data, 61)):
        muted = (start > COUNT) | (start + 100 <= COUNT)
        assert received([1, muted, 1], seed=seed).outcome == "missing", start


@pytest.mark.parametrize("snr_db", [0, 10, 30])
def test_noise_alone_refuses_no_frame(snr_db):
    outcomes = {received([1, 1, 1], snr_db=snr_db, seed=seed).outcome for seed in range(60)}
    assert outcomes == {"delivered"}


def test_a_node_that_strays_only_between_the_pilots_is_refused():
    assert received([1, np.exp(0.5j * SWELL), 1]).outcome == "misaligned"


def test_a_common_phase_that_strays_between_the_pilots_is_removed():
    reception = received([np.exp(0.4j * SWELL)] * 3)
    assert reception.outcome == "delivered"
    assert np.array_equal(SCHEME.decode(reception.symbols), LEVELS.sum(0))


def test_the_joint_decoder_gets_a_gain_for_every_block():
    settings = SchemeSettings(levels=(2, 2, 2, 2), decoder="joint")
    scheme = build_scheme(settings, 3, Noise(snr_db=30))
    gains = received([1, np.exp(0.3j * SWELL), 1], scheme).gains
    apart = np.angle(gains[1] / gains[0])
    assert apart[len(apart) // 2] == pytest.approx(0.3, abs=0.05)
    assert apart[0] == pytest.approx(0, abs=0.05)


def test_an_impulse_on_a_pilot_or_on_data_is_no_outage():
    for block in (PLAN.opening.start + 1, 20, PLAN.closing.start):
        impulse = 10 * DRIVE * (block * BLOCK_SAMPLES + 100 == COUNT)
        assert received([1, 1, 1], added=impulse).outcome == "delivered", block
