"""Rayleigh and Rician fading, as heard through the air, against SciPy and GNU Radio."""

import functools

import numpy as np
import pytest
from scipy import special, stats

from oac_blocks.channel.fading import Clarke
from tests.airs import PLAIN, Driven, steady

#: Points in one period of the Doppler frequency, and periods heard.
POINTS, PERIODS = 20, 2000
LAGS = np.arange(3 * POINTS)
# With one independent point a period, the 99 % point of Kolmogorov's statistic.
KS_LIMIT = 1.63 / np.sqrt(PERIODS)
CASES = pytest.mark.parametrize("k_db", [None, 3, 10])


def k_of(k_db):
    return 0 if k_db is None else 10 ** (k_db / 10)


@functools.cache
def ours(k_db):
    keys = {"fading": "rayleigh"} if k_db is None else {"fading": "rician", "rician_k_db": k_db}
    driven = Driven(steady, rate=524e3, doppler_hz=200, clocks="ideal", **keys, **PLAIN)
    return driven.hear(PERIODS * 2620 // 2048)[:: 2620 // POINTS].astype(complex) / 0.1


@functools.cache
def gnu_radios(k_db):
    """Many short realisations: its few sinusoids have Clarke's statistics over seeds."""
    pytest.importorskip("gnuradio")
    from gnuradio import blocks, channels, gr

    runs = []
    for seed in range(1, 41):
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        model = channels.fading_model(32, 1 / POINTS, k_db is not None, k_of(k_db), seed)
        graph.connect(blocks.vector_source_c([1] * (PERIODS * POINTS // 20)), model, sink)
        graph.run()
        runs.append(sink.data())
    return np.array(runs)


def autocorrelation(gains):
    end = gains.shape[-1] - len(LAGS)
    return np.array([np.mean(gains[..., n : n + end] * gains[..., :end].conj()) for n in LAGS])


@CASES
def test_the_envelope_is_rayleighs_or_rices_with_unit_power(k_db):
    k, envelope = k_of(k_db), np.abs(ours(k_db))
    scale = np.sqrt(0.5 / (k + 1))
    law = stats.rice(np.sqrt(2 * k), scale=scale) if k else stats.rayleigh(scale=scale)
    assert stats.kstest(envelope, law.cdf).statistic < KS_LIMIT
    assert np.mean(envelope**2) == pytest.approx(1, abs=0.02)


@CASES
def test_the_autocorrelation_is_clarkes(k_db):
    k = k_of(k_db)
    clarke = (k + special.j0(2 * np.pi * LAGS / POINTS)) / (k + 1)
    assert np.abs(autocorrelation(ours(k_db)) - clarke).max() < 0.03


def test_rayleigh_fading_has_a_uniform_phase_and_rices_rate_of_deep_fades():
    gains = ours(None)
    assert stats.kstest(np.angle(gains), stats.uniform(-np.pi, 2 * np.pi).cdf).statistic < KS_LIMIT
    fades = np.sum(np.diff((np.abs(gains) < 0.5).astype(int)) == 1) / PERIODS
    assert fades == pytest.approx(np.sqrt(2 * np.pi) * 0.5 * np.exp(-0.25), rel=0.07)


@CASES
def test_the_envelope_is_that_of_gnu_radios_fading_model(k_db):
    theirs = np.abs(gnu_radios(k_db)).ravel()
    assert stats.ks_2samp(np.abs(ours(k_db)), theirs).statistic < KS_LIMIT


def with_a_still_line_of_sight(gains):
    """The run with its strongest spectral line, the line of sight, moved to 0 Hz."""
    size = 64 * len(gains)
    cycles = np.argmax(np.abs(np.fft.fft(gains, size))) / size
    line = np.exp(2j * np.pi * cycles * np.arange(len(gains)))
    return gains + np.mean(gains * line.conj()) * (1 - line)


@CASES
def test_the_autocorrelation_is_that_of_gnu_radios_fading_model(k_db):
    """Its line of sight comes from a random angle, with a Doppler shift. Ours has no shift."""
    theirs = gnu_radios(k_db)
    if k_db is not None:
        theirs = np.array([with_a_still_line_of_sight(run) for run in theirs])
    errors = np.abs(autocorrelation(ours(k_db)) - autocorrelation(theirs))
    assert errors.max() < 0.06 / np.sqrt(k_of(k_db) + 1)  # the scattered part makes the error


def test_nodes_fade_independently_and_from_the_first_sample():
    gains = Clarke(0, 1, 2000, np.random.default_rng(1)).gains(np.zeros(1), 2000)[0]
    assert stats.kstest(np.abs(gains), stats.rayleigh(scale=0.5**0.5).cdf).statistic < KS_LIMIT
    gains = Clarke(0, 1, 6, np.random.default_rng(1)).gains(np.arange(0, PERIODS, 0.3), 6)
    assert np.abs(np.corrcoef(gains.T) - np.eye(6)).max() < 0.1


def test_fading_multiplies_the_same_seeds_path_and_leaves_its_noise():
    keys = {"clocks": "free", "converter_bits": 24, "dc_db": -300, "image_db": -300, "seed": 4}

    def heard(signal, **fading):
        return Driven(signal, start_spread=0, **keys, **fading).hear(20)[200:]

    noise = heard(np.zeros_like)
    assert np.array_equal(noise, heard(np.zeros_like, fading="rayleigh"))
    gains = (heard(steady, fading="rayleigh", doppler_hz=30) - noise) / (heard(steady) - noise)
    assert np.abs(gains - gains[0]).max() > 0.5
    assert np.abs(np.diff(gains)).max() < 1e-3  # no step, though the air is made in pieces
