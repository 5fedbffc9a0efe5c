"""Non-coherent majority vote (after Şahin): energy in one of two slots, at a random phase."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from oac_blocks.noise import Noise
from oac_blocks.schemes.base import PredictedScheme
from oac_blocks.schemes.prior import log_prior
from oac_blocks.schemes.settings import SchemeSettings

_AMPLITUDE = math.sqrt(2)
_MAX_PANELS = 8000


class Vote(PredictedScheme):
    """A non-coherent majority vote: each node puts its energy in one of two slots.

    Levels are 0 and 1, whatever `levels` says. The slot with more energy wins.
    """

    decoders = ("energy",)
    statistics = ("majority", "sum")
    uses = 2
    peak = _AMPLITUDE
    alignment = "none"

    def __init__(
        self, settings: SchemeSettings, nodes: int, noise: Noise, statistic: str = "majority"
    ) -> None:
        super().__init__(replace(settings, levels=(2,)), nodes, noise, "majority")
        # Unequal magnitudes leave unanimous votes right, but weigh the nodes of a split one.
        self.tolerance = 0.1 * nodes

    def encode(self, levels: np.ndarray, node: int, rng: np.random.Generator) -> np.ndarray:
        # One draw for each value, so that the phases do not depend on how the input is cut.
        angles = (2 * np.pi * rng.random(len(levels))).astype(np.float32)
        symbols = np.float32(_AMPLITUDE) * (np.cos(angles) + 1j * np.sin(angles))
        slots = np.stack([levels < 0.5, levels >= 0.5], axis=1)
        return (symbols[:, None] * slots).astype(np.complex64, copy=False)

    def decode(
        self,
        received: np.ndarray,
        gains: np.ndarray | None = None,
        present: np.ndarray | None = None,
    ) -> np.ndarray:
        magnitudes = np.abs(received)
        return (magnitudes[:, 1] > magnitudes[:, 0]).astype(np.float32)

    def split_error_rate(self, ones: np.ndarray | int) -> np.ndarray:
        """How often the result is wrong when `ones` of the nodes vote 1, and the rest 0.

        Random phases let a minority of m win m/K of the time even without noise: by Kluyver's
        integral for a random walk, P = m/K + u (1 - 2m/K), where u is the error when unanimous.
        """
        minority = np.minimum(ones, self.nodes - np.asarray(ones)) / self.nodes
        return minority + self._unanimous_error * (1 - 2 * minority)

    @cached_property
    def _unanimous_error(self) -> float:
        """u = -integral of J0(amplitude t)^K N(t) N'(t) dt; N is the noise's radial transform."""
        from scipy.special import j0

        rates, shares, power = _radial_transform(self.noise)
        scales = rates ** (-1 / power)
        width = min(1 / math.sqrt(self.nodes), scales.min() / 2)
        panels = int(min(_MAX_PANELS, 20 ** (1 / power) * scales.max() / width + 1))
        nodes, weights = np.polynomial.legendre.leggauss(8)
        t = width * (np.arange(panels)[:, None] + (nodes + 1) / 2)
        terms = shares * np.exp(-rates * t[..., None] ** power)
        slope = power * t ** (power - 1) * (terms @ rates)
        integrand = j0(_AMPLITUDE * t) ** self.nodes * terms.sum(axis=-1) * slope
        # An oscillating tail that is cut short must fade out, or it leaves half a cycle behind.
        integrand *= np.exp(-((1.3 * t / (width * _MAX_PANELS)) ** 12))
        error = float((integrand @ weights).sum() * width / 2)
        return error if error > 1e-12 else 0.0

    def _predict(self) -> tuple[float, float]:
        shares = np.exp(log_prior((((0.5, 0.5), self.nodes),)))
        rate = float(shares @ self.split_error_rate(np.arange(self.nodes + 1)))
        return rate, rate


def _radial_transform(noise: Noise) -> tuple[np.ndarray, np.ndarray, int]:
    """N(t) = sum of share x exp(-rate t^power): the characteristic function, averaged in angle."""
    axis = noise.on_axis()
    if not axis.cauchy:
        return np.square(axis.scales) / 2, np.array(axis.shares), 2
    nodes, weights = np.polynomial.legendre.leggauss(12)
    angles = (nodes + 1) * np.pi / 8
    return axis.scales[0] * (np.cos(angles) + np.sin(angles)), weights / 2, 1
