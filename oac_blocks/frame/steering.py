"""The fast correction: the receiver's newest prediction of a node's channel, block by block."""

from dataclasses import dataclass

import numpy as np

from oac_blocks.frame.modem import BLOCK_SAMPLES, DRIVE

#: The points at which a prediction is given.
KNOTS = 16

_STEPS = np.arange(KNOTS, dtype=float)


@dataclass(frozen=True)
class Forecast:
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
        goes on in a straight line, and the gain stays.
        """
        knots = (first - self.start + BLOCK_SAMPLES * np.arange(blocks)) / self.spacing
        phases = np.interp(knots, _STEPS, self.phases)
        if knots[-1] > KNOTS - 1:
            phases += np.maximum(knots - (KNOTS - 1), 0) * (self.phases[-1] - self.phases[-2])
        drives = target_amplitude * np.exp(-np.interp(knots, _STEPS, self.log_gains))
        return np.minimum(drives, most_drive) / DRIVE * np.exp(-1j * phases)
