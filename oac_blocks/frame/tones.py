"""Continuous pilot tones: one for each node, on a bin of its own outside the data band.

A tone passes through the same corrections as the node's data, so every block of a frame shows
each node's gain and phase. The bins are part of the recording format, from version 2.
"""

import functools

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.frame import modem
from oac_blocks.frame.modem import BLOCK_SAMPLES, FFT_SIZE, PREFIX
from oac_blocks.frame.plan import FramePlan

#: Against one data bin. A tone so adds 0.2 dB to a data block's power, less than the frame's
#: silent slots save, and an outage of a third of a block stands 12 deviations out at 30 dB.
AMPLITUDE = 2.0

#: The nodes' bins, in order. The first 48 neither lie under the IQ image of the data band nor put
#: their own image in it. The last lie past the flat part of a Pluto's filter, or close to DC,
#: where the carrier leaks are.
BINS = np.r_[-89:-113:-1, 112:88:-1, -88:-59, -43:-5, -113:-118:-1, 113:118, -5:-2]
#: Bins that nobody sends on. They show the noise of each block.
EMPTY_BINS = np.r_[-59:-43]
#: Cycles to a sample from the data band's centre to each node's tone.
OFFSETS = BINS / FFT_SIZE - modem.CENTRE


@functools.lru_cache(maxsize=8)
def symbols(plan: FramePlan) -> np.ndarray:
    """What each node sends on its bin (nodes, blocks), for a tone that is unbroken in a frame."""
    body_starts = np.arange(plan.blocks) * BLOCK_SAMPLES + PREFIX
    cycles = np.outer(BINS[: plan.nodes], body_starts) % FFT_SIZE / FFT_SIZE
    return AMPLITUDE * modem.phasor(2 * np.pi * cycles)


@functools.lru_cache(maxsize=8)
def watched_bins(nodes: int) -> np.ndarray:
    """The nodes' bins, and then the empty ones."""
    return np.r_[BINS[:nodes], EMPTY_BINS]


@functools.lru_cache(maxsize=8)
def matched(plan: FramePlan) -> np.ndarray:
    """Weights (blocks, watched bins) that turn `modem.spectra` into gains, 1 for a perfect tone.

    An empty bin is scaled alike, so its power is the variance of such a gain.
    """
    bins = watched_bins(plan.nodes)
    known = np.full((plan.blocks, len(bins)), AMPLITUDE, np.complex64)
    known[:, : plan.nodes] = symbols(plan).T
    return modem.unwindowing(bins) / known


@kernel
def watched(
    spectra: np.ndarray, bins: np.ndarray, weights: np.ndarray, first_block: int
) -> np.ndarray:
    """The gains (blocks, watched bins) in `spectra`, given `watched_bins` and `matched`.

    `spectra` start at block `first_block` of a frame, and may run on into the next.
    """
    gains = np.empty((len(spectra), len(bins)), np.complex64)
    for block in range(len(spectra)):
        own = weights[(first_block + block) % len(weights)]
        for column in range(len(bins)):
            gains[block, column] = spectra[block, bins[column]] * own[column]
    return gains
