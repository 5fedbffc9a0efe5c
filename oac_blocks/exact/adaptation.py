"""Link adaptation: chooses the density that should deliver the most rows for each frame sent.

The code decodes while the doubt about the residues, summed over the axes, is under a share of what
the parity can hold:

    sum over axes of H(residue | sample) < EFFICIENCY x parity axes x log2(modulus).

That gives each density the most noise it can bear. n attempts combined bear n times the variance.
"""

import functools
import math
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import entr, ndtri

from oac_blocks.exact.density import pam_spacing
from oac_blocks.exact.layout import CodewordLayout

if TYPE_CHECKING:
    from oac_blocks.exact.decoder import Decoded

#: The share of that bound at which half of the frames decode. It is from 0.7 to 0.87 over the
#: densities, which moves a threshold by under 0.3 dB; a test holds it to that.
EFFICIENCY = 0.8
#: Near its threshold, a frame's odds of decoding change by e for this many dB of noise.
_WATERFALL_DB = 0.15
#: The frames over which the air is remembered.
_MEMORY_FRAMES = 24
#: An error beyond this many deviations is an impulse, and no part of the Gaussian noise.
_IMPULSE = 4.5
#: Deviations, in steps, at which the entropy is tabulated.
_DEVIATIONS = np.geomspace(0.05, 3, 120)
_MOST_ATTEMPTS = 64


@functools.cache
def _entropies(modulus: int) -> np.ndarray:
    """H(residue | sample) in bits, in Gaussian noise of each of `_DEVIATIONS`."""
    noise = np.linspace(-6, 6, 121)
    points = np.arange(-6 * modulus, 6 * modulus)
    deviations = _DEVIATIONS[:, None, None]
    density = np.exp(-((noise[:, None] - points / deviations) ** 2) / 2)
    posterior = density.reshape(*density.shape[:2], -1, modulus).sum(axis=2)
    posterior /= posterior.sum(axis=2, keepdims=True)
    weights = np.exp(-(noise**2) / 2)
    return entr(posterior).sum(axis=2) @ weights / weights.sum() / math.log(2)


def threshold(layout: CodewordLayout) -> float:
    """The deviation of Gaussian noise on an axis at which about half of the frames decode."""
    density, checks = layout.density, layout.parity_axes
    step, entropies = pam_spacing(density.axis_levels), _entropies(density.modulus)
    on_parity = np.interp(_DEVIATIONS * step / pam_spacing(density.modulus), _DEVIATIONS, entropies)
    doubt = (layout.axes - checks) * entropies + checks * on_parity
    room = EFFICIENCY * checks * math.log2(density.modulus)
    # The code cannot see an error of a whole modulus, so few frames may hold one of half that.
    unseen = density.modulus / 2 / -ndtri(0.1 / layout.axes)
    return step * min(float(np.interp(room, doubt, _DEVIATIONS)), unseen)


class LinkAdaptation:
    """Keeps, for each of `layouts`, the mean attempts that recent frames would have needed.

    `deviation` is the first guess at the noise on an axis, misalignment included.
    """

    def __init__(self, layouts: Sequence[CodewordLayout], deviation: float) -> None:
        self._layouts = layouts
        self._rows = np.array([layout.rows for layout in layouts])
        self._thresholds = np.array([threshold(layout) for layout in layouts])
        self._steps = np.array([pam_spacing(layout.density.axis_levels) for layout in layouts])
        self._moduli = np.array([layout.density.modulus for layout in layouts])
        self._checks = np.array([layout.parity_axes for layout in layouts])
        self._attempts = self._attempts_in_noise(deviation)
        self._recent: deque[np.ndarray] = deque(maxlen=_MEMORY_FRAMES)

    def choose(self, rows: float = math.inf) -> CodewordLayout:
        """The layout for the next batch, when `rows` are left. Of equals, the most robust."""
        rates = np.minimum(self._rows, rows) / self._attempts
        return self._layouts[int(np.argmax(np.where(rates == rates.max(), self._thresholds, 0)))]

    def expected_attempts(self, layout: CodewordLayout) -> float:
        return float(self._attempts[self._layouts.index(layout)])

    def observe(self, decoded: "Decoded") -> None:
        """Learn from an attempt at a batch in which every node took part as ordered."""
        if decoded.sums is None:
            self._remember(self._attempts_in_noise(decoded.deviation))
        for errors in decoded.errors:
            self.observe_errors(errors)

    def observe_errors(self, errors: np.ndarray) -> None:
        """Learn from the noise on each axis of one frame."""
        sizes = np.abs(errors)
        # The median of |x| is 0.6745 deviations.
        is_impulse = sizes > _IMPULSE * np.median(sizes) / 0.6745
        deviation = math.sqrt(np.mean(sizes[~is_impulse] ** 2))
        impulses = np.sort(sizes[is_impulse])
        wrong, unseen = (
            len(impulses) - np.searchsorted(impulses, reach * self._steps / 2)
            for reach in (1, self._moduli)
        )
        # A sum that an impulse has moved costs the parity about four symbols to find and mend.
        spare = np.maximum(1 - 4 * wrong / self._checks, 0)
        attempts = self._attempts_in_noise(deviation / np.maximum(spare, 1e-3) ** 0.25)
        # Otherwise attempts go on until no axis has been hit in all of them.
        share = np.clip(wrong / len(sizes), 1e-9, 0.9)
        outvoted = np.maximum(np.ceil(math.log(len(sizes)) / -np.log(share)), 2)
        outvoted = np.maximum(outvoted, self._attempts_in_noise(deviation))
        self._remember(np.where(unseen > 0, outvoted, np.minimum(attempts, outvoted)))

    def _attempts_in_noise(self, deviation: float | np.ndarray) -> np.ndarray:
        """1 + the sum over n of the chance that n attempts combined still fail."""
        excess_db = 20 * np.log10(np.maximum(deviation, 1e-9) / self._thresholds)
        gains_db = 10 * np.log10(np.arange(1, _MOST_ATTEMPTS))[:, None]
        failing = (1 + np.tanh((excess_db - gains_db) / (2 * _WATERFALL_DB))) / 2
        return np.maximum(1 + failing.sum(axis=0), 10 ** (excess_db / 10))

    def _remember(self, attempts: np.ndarray) -> None:
        # One ruined frame costs one more attempt, however bad it was. So a frame counts for little
        # more than the mean, and only a lasting change moves that far.
        self._recent.append(np.minimum(attempts, 2 * self._attempts + 1))
        self._attempts = np.array(self._recent).mean(axis=0)
