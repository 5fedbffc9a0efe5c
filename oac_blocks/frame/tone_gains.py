"""Each node's gain in every block of a received frame, from its pilot tone."""

from dataclasses import dataclass

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.frame import tones
from oac_blocks.frame.plan import FramePlan
from oac_blocks.kernel_maths import median, power

#: A step in a tone's size counts as an outage past this many standard deviations...
_OUTAGE_SIGMAS = 6.0
#: ...if it is also this share of the size, between neighbouring runs of this many blocks. An outage
#: of 100 samples takes 39 % from one block or, at its worst split, 16 % from a pair. The longer
#: runs find outages at low SNR. A fade moves far less in that time.
_OUTAGE_STEPS = ((1, 0.2), (2, 0.1), (8, 0.4))
#: Blocks over which a gain's wander is measured: enough to stand out from the noise.
_WANDER_LAG = 8
#: A change of this many variances from one block to the next is a step, as when a node takes up a
#: new correction. Noise alone passes it once in 150 blocks.
_STEP_VARIANCES = 5.0
#: A tone is there if its correlation from block to block is this many deviations above chance.
_PRESENT_SIGMAS = 3.0
#: The least variance of a gain, which keeps noiseless samples from dividing by zero.
_LEAST_VARIANCE = 1e-9


@dataclass(frozen=True)
class ToneGains:
    """What the tones of one frame show. Gains are against the target amplitude, at the tone's bin.

    Attributes:
        gains: (nodes, blocks), smoothed as far as each node's steadiness allows.
        variances: (nodes, blocks), of those gains.
        interrupted: (nodes,), whether the tone's size stepped, as it does at an outage.
        is_there: (nodes,), whether there is a tone at all.
        block_noise: (blocks,), the noise power in a bin, impulses included.
        noise: its median.
    """

    gains: np.ndarray
    variances: np.ndarray
    interrupted: np.ndarray
    is_there: np.ndarray
    block_noise: np.ndarray
    noise: float


def measure_tones(plan: FramePlan, spectra: np.ndarray, target_amplitude: float) -> ToneGains:
    """Measure the tones in a frame's `modem.spectra`."""
    watched = tones.watched(spectra, tones.watched_bins(plan.nodes), tones.matched(plan), 0)
    gains, variances, interrupted, is_there, empty, usual = _measure(
        watched, 1 / target_amplitude, plan.nodes
    )
    scale = tones.AMPLITUDE**2
    return ToneGains(gains, variances, interrupted, is_there, empty * scale, usual * scale)


@kernel
def _measure(
    watched: np.ndarray, scale: float, nodes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]:
    blocks, columns = watched.shape
    raw, empty = np.empty((nodes, blocks), np.complex128), np.zeros(blocks)
    for block in range(blocks):
        for column in range(columns):
            value = watched[block, column] * scale
            if column < nodes:
                raw[column, block] = value
            else:
                empty[block] += power(value) / (columns - nodes)
    usual = median(empty)
    gains, variances = np.empty((nodes, blocks), np.complex128), np.empty((nodes, blocks))
    interrupted, is_there = np.zeros(nodes, np.bool_), np.zeros(nodes, np.bool_)
    sizes, steps, noise = np.empty(blocks), np.zeros(blocks), np.empty(blocks)
    for node in range(nodes):
        for block in range(blocks):
            sizes[block] = np.sqrt(power(raw[node, block]))
            steps[block] = power(raw[node, block] - raw[node, block - 1])
        # The difference of two noisy gains has an exponential power, of median 2 ln 2 variances.
        own = max(median(steps) / (2 * np.log(2)), _LEAST_VARIANCE)
        for block in range(blocks):  # an impulse shows in the empty bins of its block
            noise[block] = own + max(empty[block] - usual, 0.0)
        interrupted[node] = _has_step(sizes, noise)
        is_there[node] = _is_coherent(raw[node], sizes)
        # `own` includes the gain's wander, and `usual` the IQ image of the data.
        least = max(min(own, usual), _LEAST_VARIANCE)
        for block in range(blocks):
            noise[block] += least - own
        _smooth(raw[node], noise, _wander(raw[node], noise, least), gains[node], variances[node])
    return gains, variances, interrupted, is_there, empty, usual


@kernel
def _has_step(sizes: np.ndarray, noise: np.ndarray) -> bool:
    """A two-sample test of the weighted means on either side of every block boundary."""
    weights, totals = np.zeros(len(sizes) + 1), np.zeros(len(sizes) + 1)
    for block in range(len(sizes)):  # half of the noise lies along the tone
        weights[block + 1] = weights[block] + 2 / noise[block]
        totals[block + 1] = totals[block] + 2 / noise[block] * sizes[block]
    for run, share in _OUTAGE_STEPS:
        for split in range(1, len(sizes)):
            start, stop = max(split - run, 0), min(split + run, len(sizes))
            early, late = weights[split] - weights[start], weights[stop] - weights[split]
            before = (totals[split] - totals[start]) / early
            after = (totals[stop] - totals[split]) / late
            chance = _OUTAGE_SIGMAS * np.sqrt(1 / early + 1 / late)
            if abs(before - after) > max(chance, share * max(before, after)):
                return True
    return False


@kernel
def _is_coherent(raw: np.ndarray, sizes: np.ndarray) -> bool:
    """Rayleigh's test on the turns from block to block, which noise spreads evenly."""
    total = 0.0
    for block in range(1, len(raw)):
        turn = raw[block] * np.conj(raw[block - 1])
        total += turn.real / (sizes[block] * sizes[block - 1] + 1e-30)
    return total > _PRESENT_SIGMAS * np.sqrt(len(raw) / 2)


@kernel
def _wander(raw: np.ndarray, noise: np.ndarray, own: float) -> float:
    """The variance that the gain gathers in a block, from the differences over a lag."""
    total = count = 0.0
    for block in range(_WANDER_LAG, len(raw)):
        both = noise[block] + noise[block - _WANDER_LAG]
        weight = (2 * own / both) ** 2
        total += weight * (power(raw[block] - raw[block - _WANDER_LAG]) - both)
        count += weight
    return max(total / count, own / 4) / _WANDER_LAG


@kernel
def _smooth(
    raw: np.ndarray, noise: np.ndarray, wander: float, gains: np.ndarray, variances: np.ndarray
) -> None:
    """The best estimate of a random walk in noise (Rauch, Tung and Striebel, AIAA J. 1965)."""
    gains[0], variances[0] = raw[0], noise[0]
    priors = np.empty(len(raw))
    for block in range(1, len(raw)):
        priors[block], surprise = variances[block - 1] + wander, raw[block] - gains[block - 1]
        if power(surprise) > _STEP_VARIANCES * (priors[block] + noise[block]):
            priors[block] = power(surprise)
        share = priors[block] / (priors[block] + noise[block])
        gains[block], variances[block] = gains[block - 1] + share * surprise, share * noise[block]
    for block in range(len(raw) - 2, -1, -1):
        share = variances[block] / priors[block + 1]
        gains[block] += share * (gains[block + 1] - gains[block])
        variances[block] += share * share * (variances[block + 1] - priors[block + 1])
