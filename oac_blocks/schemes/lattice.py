"""SumComp (Razavikia, da Silva and Fischione) on any ring of integers a + b rho."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from oac_blocks.errors import require
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import TabulatedScheme, tolerance_for
from oac_blocks.schemes.point_set import PointSet
from oac_blocks.schemes.settings import SchemeSettings

MAX_LEVELS = 1024
MAX_POINTS = 2**20
_MAX_WORK = 2e9


class Lattice(TabulatedScheme):
    """SumComp on a general lattice, such as the hexagonal one.

    Level = a q1 + b q2 is sent as a + b rho, scaled and centred. Adding points adds levels.

    Each level has a line of solutions (a, b), and takes the one that costs least energy. `ml` finds
    the nearest point that the nodes can produce, which rounding a and b does not.
    """

    decoders = ("ml", "map", "mmse")
    keys = ("bases", "rho", "hexagonal")
    prediction = "integrated"

    def __init__(
        self, settings: SchemeSettings, nodes: int, noise: Noise, statistic: str = "sum"
    ) -> None:
        self._bases = bases = settings.bases or (1, settings.levels[0])
        self._rho = rho = _rho(settings)
        size = math.prod(settings.levels)
        require(
            min(bases) > 0 and max(bases) <= MAX_LEVELS and math.gcd(*bases) == 1,
            f"scheme.bases must be two co-prime numbers from 1 to {MAX_LEVELS:,}, as in [2, 3].",
        )
        require(
            len(settings.levels) <= 2 and size <= MAX_LEVELS,
            f"With scheme.bases, rho or hexagonal, scheme.levels takes one or two axes and at most "
            f"{MAX_LEVELS:,} levels in all.",
        )
        super().__init__(replace(settings, bases=bases), nodes, noise, statistic)
        self._coordinates = _coordinates(size, bases, rho)
        box = math.prod(nodes * int(np.ptp(axis)) + 1 for axis in self._coordinates)
        require(
            box <= MAX_POINTS and box * nodes * size <= _MAX_WORK,
            f"{nodes} nodes on this lattice have too many sums to list. Use fewer nodes or levels, "
            "or leave out scheme.bases, rho and hexagonal for square QAM.",
        )
        points = self._coordinates[0] + rho * self._coordinates[1]
        self._centre, self._scale = points.mean(), 1 / points.std()
        self._table = ((points - self._centre) * self._scale).astype(np.complex64)[:, None]
        self.peak = float(np.abs(self._table).max())
        self._distance = self._scale * _shortest_vector(rho)
        self.tolerance = tolerance_for(self._distance, noise)
        if settings.decoder != "ml":
            self.decode(np.zeros((1, 1), np.complex64))  # so that a size past its limit fails now

    @classmethod
    def levels_for(cls, settings: SchemeSettings, nodes: int, noise: Noise) -> tuple[int, ...]:
        size = settings.alphabet or 2
        side = min(q for q in range(1, size + 1) if size % q == 0 and q * q >= size)
        return side, size // side

    def decode(
        self,
        received: np.ndarray,
        gains: np.ndarray | None = None,
        present: np.ndarray | None = None,
    ) -> np.ndarray:
        return self._sums.decode(received[:, 0]).astype(np.float32)

    @cached_property
    def _sums(self) -> PointSet:
        corner = self._coordinates.min(axis=1)
        shifts, prior = self._coordinates.T - corner, np.ones((1, 1))
        for _ in range(self.nodes):
            grown = np.zeros(np.add(prior.shape, shifts.max(axis=0)))
            for a, b in shifts:
                grown[a : a + prior.shape[0], b : b + prior.shape[1]] += prior
            # The floor keeps a sum that is possible, however unlikely, from underflowing to 0.
            prior = np.where(grown > 0, np.maximum(grown / len(shifts), 1e-300), 0)
        a, b = np.argwhere(prior).T + self.nodes * corner[:, None]
        points = (a + self._rho * b - self.nodes * self._centre) * self._scale
        values = (a * self._bases[0] + b * self._bases[1]).astype(float)
        return PointSet(points, prior[prior > 0], values, self.noise, str(self.settings.decoder))

    def _predict(self) -> tuple[float, float]:
        return self._sums.error(self._distance)


def _rho(settings: SchemeSettings) -> complex:
    if settings.hexagonal:
        require(settings.rho is None, "scheme.hexagonal sets scheme.rho. Give only one of them.")
        return complex(0.5, math.sqrt(3) / 2)
    rho = complex(*(settings.rho or (0, 1)))
    require(
        abs(rho) <= 20 and abs(rho.imag) >= 0.05,
        "scheme.rho is [real, imaginary]. Its magnitude must be at most 20 and its imaginary part "
        "at least 0.05 either way; for PAM, set one axis in scheme.levels instead.",
    )
    return rho


def _coordinates(size: int, bases: tuple[int, int], rho: complex) -> np.ndarray:
    """(a, b) of each level (2, size): the solutions nearest the best of several centres."""
    (q1, q2), levels = bases, np.arange(size)
    a = levels * pow(q1, -1, q2) % q2
    start, along = np.array([a, (levels - a * q1) // q2]), np.array([[q2], [-q1]])
    # Where each solution lies along its line, in steps to the next solution.
    place = ((start[0] + rho * start[1]) / (q2 - q1 * rho)).real
    # The small offset, and the rounding of the energy, settle ties alike on every machine.
    options = [
        start + along * np.rint(centre + 1e-6 * math.pi - place).astype(int)
        for centre in np.arange(64) / 64
    ]
    return min(options, key=lambda option: float(f"{np.var(option[0] + rho * option[1]):.8g}"))


def _shortest_vector(rho: complex) -> float:
    """By Gauss's reduction of the basis (1, rho)."""
    short, long = complex(1), rho
    while abs(long := long - round((long / short).real) * short) < abs(short) - 1e-12:
        short, long = long, short
    return abs(short)
