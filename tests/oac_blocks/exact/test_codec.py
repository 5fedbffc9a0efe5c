"""The codec of exact sums at symbol level: what is decoded is NumPy's sum, or nothing."""

import hashlib

import numpy as np
import pytest

from oac_blocks.exact import belief_propagation, checksum
from oac_blocks.exact.adaptation import LinkAdaptation, threshold
from oac_blocks.exact.decoder import BatchDecoder
from oac_blocks.exact.density import Density
from oac_blocks.exact.encoder import encode
from oac_blocks.exact.layout import CodedBatch, CodewordLayout, layouts

SYMBOLS = 35 * 84


def full_batch(bits, axis_levels, parity_percent, symbols=SYMBOLS, number=7):
    layout = CodewordLayout(symbols, 2**bits, Density(axis_levels, parity_percent))
    return CodedBatch(layout, number, layout.rows)


def random_levels(batch, nodes, rng):
    return rng.integers(0, batch.layout.alphabet, (nodes, batch.rows)).astype(float)


def sent(batch, levels):
    return np.array([encode(batch, own, node) for node, own in enumerate(levels)])


def gaussian(rng, deviation, symbols=SYMBOLS):
    return deviation * rng.standard_normal(2 * symbols).view(complex)


def attempts_needed(batch, levels, air, most=17):
    """Sends until the checksum holds, and checks the sums."""
    decoder, symbols = BatchDecoder(batch, np.ones(len(levels), bool)), sent(batch, levels)
    for attempt in range(1, most + 1):
        if (sums := decoder.add(air(symbols)).sums) is not None:
            assert np.array_equal(sums, levels.sum(axis=0))
            return attempt
    return None


@pytest.mark.parametrize(
    "bits, axis_levels", [(1, 2), (1, 256), (4, 3), (7, 5), (16, 7), (32, 2), (32, 12), (32, 256)]
)
def test_sums_are_exact_with_absent_nodes_and_rows(bits, axis_levels):
    rng = np.random.default_rng(bits)
    batch = CodedBatch(full_batch(bits, axis_levels, 5).layout, 3, 100)
    levels = random_levels(batch, 6, rng)
    levels[:, 0], levels[:, 1] = 0, 2**bits - 1
    levels[rng.random(levels.shape) < 0.1] = np.nan
    active = np.array([1, 1, 0, 1, 1, 1], bool)
    decoder = BatchDecoder(batch, active, ~np.isnan(levels))
    sums = decoder.add(sent(batch, levels)[active].sum(axis=0)).sums
    assert np.array_equal(sums, np.nansum(levels[active], axis=0))


def test_the_symbols_are_part_of_the_recording_format():
    digests = []
    for axis_levels in (3, 7):
        batch = full_batch(16, axis_levels, 12)
        levels = np.arange(batch.rows) * 61.0
        levels[5] = np.nan
        symbols = encode(batch, levels, 2)
        assert np.mean(np.abs(symbols) ** 2) == pytest.approx(1, abs=0.1)
        steps = np.rint(2 * symbols.view(np.float32)[batch.places] / batch.spacings)
        digests.append(hashlib.sha256(steps.astype("i1").tobytes()).hexdigest()[:16])
    assert digests == ["90aa5e2341be429f", "ad9e4c9986bef253"]


@pytest.mark.parametrize(
    "density", [(2, 3), (2, 32), (3, 17), (4, 8), (8, 24), (16, 5), (16, 32), (16, 42)]
)
def test_the_threshold_that_adaptation_assumes_is_the_decoders(density):
    rng, batch = np.random.default_rng(1), full_batch(24, *density)
    levels = random_levels(batch, 8, rng)

    def decoded(excess_db):
        deviation = threshold(batch.layout) * 10 ** (excess_db / 20)
        tries = [
            attempts_needed(batch, levels, lambda s: s.sum(axis=0) + gaussian(rng, deviation), 1)
            for _ in range(8)
        ]
        return tries.count(1)

    assert decoded(-0.7) >= 7
    assert decoded(0.7) <= 1


def test_attempts_combine_below_the_coarsest_grid():
    rng, batch = np.random.default_rng(2), full_batch(16, 2, 32)
    # Eight attempts make up these 9 dB; selecting the best of them would never succeed.
    deviation = threshold(batch.layout) * 10 ** (9 / 20)
    levels = random_levels(batch, 3, rng)
    needed = attempts_needed(batch, levels, lambda s: s.sum(axis=0) + gaussian(rng, deviation))
    assert 7 <= needed <= 10


def test_impulses_and_bursts_are_outvoted():
    rng, batch = np.random.default_rng(3), full_batch(16, 7, 8)
    levels = random_levels(batch, 20, rng)

    def cauchy(symbols):
        return symbols.sum(axis=0) + 10**-2.5 * rng.standard_cauchy(2 * SYMBOLS).view(complex)

    def bursts(symbols):
        hit = np.repeat(rng.random(35) < 0.15, 84)
        return symbols.sum(axis=0) + gaussian(rng, 0.02) + hit * gaussian(rng, 5)

    assert max(attempts_needed(batch, levels, cauchy) for _ in range(8)) <= 3
    assert max(attempts_needed(batch, levels, bursts) for _ in range(8)) <= 5


@pytest.mark.parametrize("data", ["zeros", "top", "opposite"])
@pytest.mark.parametrize("axis_levels", [2, 3])
def test_extreme_values_under_misalignment(data, axis_levels):
    rng, batch = np.random.default_rng(4), full_batch(16, axis_levels, 12)
    ends = {"zeros": np.zeros(64), "top": np.ones(64), "opposite": np.arange(64) % 2}[data]
    levels = np.outer(ends * (2**16 - 1), np.ones(batch.rows))

    def air(symbols):
        errors = np.radians(1.5) * rng.standard_normal(64)
        return np.exp(1j * (errors - errors.mean())) @ symbols + gaussian(rng, 0.022)

    assert max(attempts_needed(batch, levels, air) for _ in range(3)) <= 4


def test_an_attempt_that_lacked_a_node_does_not_spoil_the_next():
    rng, batch = np.random.default_rng(5), full_batch(8, 3, 8)
    levels, lacks = random_levels(batch, 3, rng), iter([1, 0])
    needed = attempts_needed(
        batch, levels, lambda s: s[next(lacks) :].sum(axis=0) + gaussian(rng, 0.02)
    )
    assert needed == 2


def test_ten_thousand_damaged_batches_are_refused_when_the_code_fails(monkeypatch):
    # The code is switched off: whatever the slicer sees goes straight to the checksum.
    monkeypatch.setattr(belief_propagation, "decode", lambda code, odds: odds.argmax(axis=1))
    rng, everyone, refused = np.random.default_rng(6), np.ones(3, bool), 0
    for number in range(100):
        batch = full_batch(8, 3 + number % 2, 5, symbols=84, number=number)
        levels = random_levels(batch, 3, rng) * (number % 4 > 0)
        symbols, decoder = sent(batch, levels), BatchDecoder(batch, everyone)
        whole, step = symbols.sum(axis=0), batch.spacings[0]
        assert np.array_equal(decoder.add(whole, combine=False).sums, levels.sum(axis=0))
        sat_out = levels.copy()
        sat_out[1, 0] = np.nan
        other = CodedBatch(batch.layout, number + 1, batch.rows)
        damaged = [
            *(whole - symbols),
            *(whole + symbols),
            0 * whole,
            -whole,
            np.roll(whole, 1),
            sent(other, levels).sum(axis=0),
            sent(batch, sat_out).sum(axis=0),
        ]
        while len(damaged) < 100:
            # One to three sums move by one step, inwards, so that each is still a possible sum.
            axes = whole.copy().view(np.float32)
            moved = batch.places[rng.choice(batch.digit_axes, rng.integers(1, 4), replace=False)]
            axes[moved] -= np.where(axes[moved] > 0, step, -step)
            damaged.append(axes.view(np.complex64))
        refused += sum(decoder.add(each, combine=False).sums is None for each in damaged)
    assert refused == 10_000


def test_a_word_of_the_checksum_misses_one_error_in_its_prime(monkeypatch):
    monkeypatch.setattr(checksum, "PRIME", 11)
    error = np.array([1, 0, -2, 1])
    misses = np.array([checksum.of_digits((batch,), error) == 0 for batch in range(6000)])
    # Within four standard errors of 1/11 for a word, and of 1/121 for both.
    assert misses.mean() == pytest.approx(1 / 11, abs=0.011)
    assert misses.all(axis=1).mean() == pytest.approx(1 / 121, abs=0.0047)


def test_samples_that_are_not_finite_are_refused():
    batch = full_batch(8, 4, 8)
    decoder = BatchDecoder(batch, np.ones(3, bool))
    for sample in (np.nan, np.inf, -1e30, 0):
        assert decoder.add(np.full(SYMBOLS, sample, np.complex64)).sums is None


def test_the_density_follows_the_air_down_and_up():
    rng = np.random.default_rng(7)
    adaptation = LinkAdaptation(layouts(SYMBOLS, 2**16, range(2, 257)), 0.02)
    rates = []
    for snr_db in (30, 15, 30):
        deviation, rows, frames = np.sqrt(10 ** (-snr_db / 10) / 2), [], []
        for number in range(45):
            layout = adaptation.choose()
            batch = CodedBatch(layout, number, layout.rows)
            decoder = BatchDecoder(batch, np.ones(3, bool))
            whole, count, sums = sent(batch, random_levels(batch, 3, rng)).sum(axis=0), 0, None
            while sums is None:
                decoded = decoder.add(whole + gaussian(rng, deviation))
                adaptation.observe(decoded)
                count, sums = count + 1, decoded.sums
            rows.append(batch.rows)
            frames.append(count)
        rates.append(16 * sum(rows[-10:]) / sum(frames[-10:]) / (2 * SYMBOLS))
    # Bits for each axis. Shannon's limit for one node is 4.98 at 30 dB, and 2.51 at 15 dB.
    assert rates[0] > 3.7 and 1.7 < rates[1] < 2.51 and rates[2] > 3.7
