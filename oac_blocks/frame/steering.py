"""The fast correction: the receiver's newest prediction of a node's channel, block by block."""

from typing import NamedTuple

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.frame.modem import BLOCK_SAMPLES, DRIVE
from oac_blocks.kernel_maths import unit

#: The points at which a prediction is given.
KNOTS = 16


class Forecast(NamedTuple):
    """A node's channel as predicted at `KNOTS` evenly spaced counts of the receiver's samples.

    Attributes:
        start, spacing: the first knot's count, and the samples between knots.
        phases: radians at the data band's centre.
        log_gains: ln of the amplitude that arrives for each unit of rms drive.
    """

    start: float
    spacing: float
    phases: np.ndarray
    log_gains: np.ndarray

    def inverse(
        self, first: float, blocks: int, target_amplitude: float, most_drive: float
    ) -> np.ndarray:
        """What to multiply blocks of drive `DRIVE` by, so that they arrive at `target_amplitude`.

        The first block's middle is at the receiver's count `first`. Past the last knot, the phase
        goes on in a straight line, and the gain stays. A knot that is not finite gives silence.
        """
        along = (first - self.start) / self.spacing, BLOCK_SAMPLES / self.spacing
        drive = float(target_amplitude), float(most_drive)
        return _inverse(self.phases, self.log_gains, *along, blocks, *drive)


@kernel
def _inverse(
    phases: np.ndarray,
    log_gains: np.ndarray,
    first_knot: float,
    knots_per_block: float,
    blocks: int,
    target_amplitude: float,
    most_drive: float,
) -> np.ndarray:
    factors = np.zeros(blocks, np.complex64)
    for block in range(blocks):
        place = max(first_knot + block * knots_per_block, 0.0)
        knot = int(min(place, KNOTS - 2))
        phase = phases[knot] + (place - knot) * (phases[knot + 1] - phases[knot])
        log_gain = log_gains[knot] + min(place - knot, 1) * (log_gains[knot + 1] - log_gains[knot])
        drive = target_amplitude * np.exp(-log_gain)
        if np.isfinite(phase + log_gain) and drive > 0:
            factors[block] = min(drive, most_drive) / DRIVE * unit(-phase)
    return factors
