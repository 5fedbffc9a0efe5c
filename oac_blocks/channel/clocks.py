"""Free-running crystals: a fixed error, plus white and random-walk frequency noise."""

import numpy as np

#: The averaging time, in seconds, at which `stability` is stated.
STABILITY_TAU = 0.1


class Crystals:
    """The radios' free-running oscillators.

    Each has the Allan variance q1/tau + q2 tau/3, in equal parts at `STABILITY_TAU`.
    """

    def __init__(self, count: int, ppm: float, stability: float, rng: np.random.Generator) -> None:
        self._rng = rng
        self._white = stability**2 / 2 * STABILITY_TAU
        self._walk = stability**2 / 2 * 3 / STABILITY_TAU
        #: Fractional frequency errors now.
        self.errors = rng.uniform(-ppm, ppm, count) * 1e-6

    def advance(self, seconds: float, steps: int) -> np.ndarray:
        """The seconds (crystals, steps) that each gains in `steps` intervals of `seconds`."""
        white, walk = self._rng.standard_normal((2, len(self.errors), steps))
        changes = walk * np.sqrt(self._walk * seconds)
        ends = self.errors[:, None] + np.cumsum(changes, axis=1)
        self.errors = ends[:, -1]
        return (ends - changes / 2) * seconds + white * np.sqrt(self._white * seconds)
