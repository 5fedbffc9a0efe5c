"""Free-running crystals: a fixed error, white and random-walk frequency noise, and drift."""

import math

import numpy as np

from oac_blocks.compiled import kernel

#: The averaging time, in seconds, at which `stability` is stated.
STABILITY_TAU = 0.1

# One Pluto's share of a least-squares fit to a measured pair; docs/emulator.md has the figures.
# They come from public captures at 2.9 GHz (github.com/yabool2001/temp, commit 7e5e1e68).
_PLUTO_WHITE = 1.04e-23  # q1, in seconds
_PLUTO_WALK = 1.32e-19  # q2, per second
_PLUTO_DRIFT = 0.65e-10  # per second: a pair then drifts apart by up to the measured 1.3e-10


class Crystals:
    """Crystals in the two-state clock model, whose Allan variance is q1/tau + q2 tau/3.

    The two terms are equal at `STABILITY_TAU`, where the Allan deviation is `stability`.

    Attributes:
        errors: (count,), the fractional frequency errors now.
        drifts: (count,), their steady change in a second.
    """

    def __init__(self, count: int, ppm: float, stability: float, rng: np.random.Generator) -> None:
        self._rng = rng
        self._white = stability**2 / 2 * STABILITY_TAU
        self._walk = stability**2 / 2 * 3 / STABILITY_TAU
        self.errors = rng.uniform(-ppm, ppm, count) * 1e-6
        self.drifts = np.zeros(count)

    @classmethod
    def of_plutos(cls, count: int, ppm: float, rng: np.random.Generator) -> "Crystals":
        """Crystals of which any two are as stable as a measured pair of ADALM-Plutos."""
        crystals = cls(count, ppm, 0, rng)
        crystals._white, crystals._walk = _PLUTO_WHITE, _PLUTO_WALK
        crystals.drifts = rng.uniform(-_PLUTO_DRIFT, _PLUTO_DRIFT, count)
        return crystals

    def advance(self, seconds: float, steps: int) -> np.ndarray:
        """The seconds (crystals, steps) that each gains in `steps` intervals of `seconds`."""
        normals = self._rng.standard_normal((2, len(self.errors), steps))
        return _integrate(self.errors, self.drifts, normals, self._white, self._walk, seconds)


@kernel
def _integrate(
    errors: np.ndarray,
    drifts: np.ndarray,
    normals: np.ndarray,
    white: float,
    walk: float,
    seconds: float,
) -> np.ndarray:
    gained = np.empty(normals.shape[1:])
    for crystal in range(gained.shape[0]):
        for step in range(gained.shape[1]):
            change = normals[1, crystal, step] * math.sqrt(walk * seconds)
            change += drifts[crystal] * seconds
            jitter = normals[0, crystal, step] * math.sqrt(white * seconds)
            gained[crystal, step] = (errors[crystal] + change / 2) * seconds + jitter
            errors[crystal] += change
    return gained
