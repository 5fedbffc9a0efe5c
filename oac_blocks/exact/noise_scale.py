"""Estimates the noise of each block of a frame from its data, before they are decoded.

Sums lie on whole steps. So for a sample y in Gaussian noise of deviation s, both in steps,

    E cos(2 pi y) = exp(-2 pi^2 s^2),

whatever was sent. This mean is called the contrast here. It sees misalignment and interference as
well as noise, and an impulse moves it little.
"""

import numpy as np

#: Below this many standard errors a contrast is taken for none, and a difference for chance.
_SIGNIFICANT = 4.0
#: The least deviation that is believed, in steps. It keeps one odd sample from ruling out a sum.
_LEAST = 0.04
#: The deviation at which the steps can no longer be seen in a frame, and so the least for a
#: block that shows none.
BLURRED = 0.45
#: A deviation at which a block says almost nothing of its residues.
_IN_A_BURST = 1.0


def block_deviations(samples: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """The deviation in each block, in steps; NaN where the steps cannot be seen.

    `blocks` gives the block of each of `samples`. A block gets the frame's figure, which is more
    precise, unless its own clearly differs.
    """
    counts = np.maximum(np.bincount(blocks), 1)
    cosines = np.cos((2 * np.pi * (samples - np.rint(samples))).astype(np.float32))
    own, error = np.bincount(blocks, cosines) / counts, 1 / np.sqrt(2 * counts)
    middle = np.median(own)
    usual = np.abs(own - middle) <= _SIGNIFICANT * error * (1 - middle**2)
    shared = own[usual] @ counts[usual] / max(counts[usual].sum(), 1)
    contrast = np.where(usual, shared, own)
    error[usual] = 1 / np.sqrt(2 * max(counts[usual].sum(), 1))
    contrast[contrast < _SIGNIFICANT * error] = np.nan
    return np.maximum(np.sqrt(np.abs(np.log(contrast)) / (2 * np.pi**2)), _LEAST)


def fill_blurred(deviations: np.ndarray, samples: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """`deviations` (attempts, blocks) with no NaN, from the `samples` (attempts, n) themselves.

    Two attempts differ by noise alone. So a blurred block is given half the variance of its
    difference from the attempt that is nearest to it.

    A lone attempt has nothing to differ from. If few of its blocks are blurred, a burst has hit
    them. If most are, it can be decoded only if they are barely so, and that is assumed.
    """
    alone = BLURRED if np.isnan(deviations).mean() > 0.5 else _IN_A_BURST
    filled, counts = deviations.copy(), np.maximum(np.bincount(blocks), 1)
    for attempt in np.flatnonzero(np.isnan(deviations).any(axis=1)):
        # The attempts on either side are enough to find a good one, at a cost that stays linear.
        others = {(attempt + shift) % len(samples) for shift in (-2, -1, 1, 2)} - {attempt}
        gaps = [np.bincount(blocks, np.abs(samples[attempt] - samples[other])) for other in others]
        # For two Gaussians of deviation s, the mean absolute difference is 2 s / sqrt(pi).
        apart = np.min(gaps, axis=0) / counts * np.sqrt(np.pi) / 2 if gaps else alone
        filled[attempt] = np.where(
            np.isnan(deviations[attempt]), np.maximum(apart, BLURRED), deviations[attempt]
        )
    return filled
