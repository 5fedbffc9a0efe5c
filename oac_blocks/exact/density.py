"""The density of a batch: its modulation order and code rate."""

import math
from dataclasses import dataclass

from oac_blocks.errors import require

#: Finer steps than these are lost in a 12-bit converter.
MAX_AXIS_LEVELS = 256
#: The shares of a frame that may go to parity. Neighbours are about 1 dB apart in what they bear.
PARITY_PERCENTS = (3, 5, 8, 12, 17, 24, 32, 42)


@dataclass(frozen=True)
class Density:
    """A modulation and coding scheme (MCS).

    Attributes:
        axis_levels: the PAM levels of a node on a real axis, which is the base of its digits.
        parity_percent: the share of the frame's axes that carry parity.
    """

    axis_levels: int
    parity_percent: int

    def __post_init__(self) -> None:
        require(
            2 <= self.axis_levels <= MAX_AXIS_LEVELS and self.parity_percent in PARITY_PERCENTS,
            f"A density has 2 to {MAX_AXIS_LEVELS} levels on an axis, and one of "
            f"{PARITY_PERCENTS} % of parity.",
        )

    @property
    def modulus(self) -> int:
        """The prime that the code works modulo, and the PAM levels of a parity axis.

        A larger one mends larger errors, but its parity axes would be far weaker than the digits.
        """
        return 3 if self.axis_levels <= 3 else 5


def pam_spacing(levels: int) -> float:
    """The distance between PAM points, at unit mean energy for two axes of uniform digits."""
    return math.sqrt(6 / (levels**2 - 1))
