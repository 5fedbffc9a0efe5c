"""Finds where a node's first data begin, from its samples alone. Faults are timed from there.

A node sends bursts over silence, or over its pilot tone. Before any data, each burst is a beacon or
one block of pilot, so a burst of any other length holds data. Data that last one block, or as long
as a beacon, show at the last node, whose opening pilot they follow without a gap.
"""

import numpy as np

from oac_blocks.frame.modem import BLOCK_SAMPLES, DRIVE
from oac_blocks.frame.pilots import BEACON_SAMPLES

#: Samples are judged in cells of an eighth of a block.
_CELL = BLOCK_SAMPLES // 8
#: A burst's measured length may be off by this much, from the cells at its edges.
_SLACK = BLOCK_SAMPLES // 2
#: How far past their start data must be seen before they are sure to be known.
LOOKAHEAD = BEACON_SAMPLES + 2 * BLOCK_SAMPLES
# A pilot tone alone is weak and has a steady envelope. These bound its power, and the variance of
# its power over the squared mean.
_TONE_POWER = 0.15 * DRIVE**2
_TONE_RIPPLE = 0.02


class DataStart:
    """Finds where the first data begin in one node's stream, to time faults from.

    `is_last` says that its opening pilot adjoins the data.
    """

    def __init__(self, is_last: bool) -> None:
        self._is_last = is_last
        self._spare = np.zeros(0, np.float32)
        self._burst = 0  # samples of the burst that is going on
        self._sent_pilots = False

    def watch(self, samples: np.ndarray, end: int) -> int | None:
        """Take the samples up to count `end`. Gives the count of the first data, once known."""
        power = np.concatenate([self._spare, np.abs(samples) ** 2])
        first, whole = end - len(power), len(power) // _CELL * _CELL
        cells, self._spare = power[:whole].reshape(-1, _CELL), power[whole:]
        mean = cells.mean(axis=1)
        busy = (mean > _TONE_POWER) | (cells.var(axis=1) > _TONE_RIPPLE * mean**2)
        if not (self._burst or busy.any()):
            return None
        for cell, is_busy in enumerate(busy.tolist()):
            length = self._burst
            self._burst = length + _CELL if is_busy else 0
            has_ended = length > 0 and not is_busy
            is_pilot = length <= BLOCK_SAMPLES + _SLACK
            self._sent_pilots |= has_ended and is_pilot
            is_beacon = abs(length - BEACON_SAMPLES) <= _SLACK
            if length > BEACON_SAMPLES + _SLACK or (has_ended and not (is_pilot or is_beacon)):
                opening = BLOCK_SAMPLES if self._is_last and self._sent_pilots else 0
                return first + cell * _CELL - length + opening
        return None
