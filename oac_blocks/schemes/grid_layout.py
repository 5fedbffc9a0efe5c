"""How levels split into digits, one for each real axis of a grid."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from oac_blocks.errors import require
from oac_blocks.noise import Noise
from oac_blocks.schemes.prior import Digits
from oac_blocks.schemes.settings import SchemeSettings
from oac_blocks.schemes.spacings import scaled_spacings

MAX_AXIS_LEVELS = 1024
MAX_AXIS_POINTS = 2**16
_PRIOR_FLOOR = 1e-9


class GridLayout:
    """The split of a level into digits, one for each real axis of a grid.

    Level = sum of weight x digit. Nodes may differ in the size of the last axis alone.

    Attributes:
        sizes: (nodes, axes), each node's levels on each axis.
        variances: of each axis's digit, at the node with the largest alphabet.
        prior: the distribution of a level, indexed by its digits; None if uniform.
    """

    def __init__(self, settings: SchemeSettings, nodes: int) -> None:
        levels = settings.levels
        self.weights = [math.prod(levels[:axis]) for axis in range(len(levels))]
        self.sizes = np.tile(levels, (nodes, 1))
        if settings.node_alphabets is not None:
            self.sizes[:, -1] = self._last_sizes(settings.node_alphabets, nodes)
        self.levels = tuple(int(size) for size in self.sizes.max(axis=0))
        self.alphabets = tuple(self.sizes.prod(axis=1).tolist())
        self.tops = (self.sizes - 1).sum(axis=0)
        self.variances = [(size**2 - 1) / 12 for size in self.levels]
        self.uses = (len(levels) + 1) // 2
        require(
            max(self.levels) <= MAX_AXIS_LEVELS and self.tops.max() < MAX_AXIS_POINTS,
            f"An axis takes at most {MAX_AXIS_LEVELS:,} levels, and {MAX_AXIS_POINTS:,} points "
            f"once the nodes are added; this has {max(self.levels):,} and "
            f"{self.tops.max() + 1:,}. Use fewer nodes, or more axes of fewer levels.",
        )
        self.prior = None if settings.prior is None else self._prior(settings.prior)

    def _last_sizes(self, alphabets: tuple[int, ...], nodes: int) -> list[int]:
        step = self.weights[-1]
        require(
            len(alphabets) == nodes,
            f"scheme.node_alphabets has {len(alphabets)} entries for {nodes} nodes. Give one each.",
        )
        require(
            all(size % step == 0 and 2 <= size <= 2**16 for size in alphabets),
            f"Each of scheme.node_alphabets must be a multiple of {step}, the product of "
            "scheme.levels without its last axis, from 2 to 65,536.",
        )
        return [size // step for size in alphabets]

    def _prior(self, shares: tuple[float, ...]) -> np.ndarray:
        require(
            set(self.alphabets) == {len(shares)} and sum(shares) > 0,
            f"scheme.prior needs one weight for each of the {max(self.alphabets)} levels, not all "
            "zero, and the same alphabet at every node.",
        )
        # A level that the prior rules out can still be sent, and must still decode.
        prior = np.maximum(np.array(shares) / sum(shares), _PRIOR_FLOOR)
        return (prior / prior.sum()).reshape(self.levels, order="F")

    def marginal(self, *axes: int) -> np.ndarray:
        """The distribution of some digits of a level, under a prior."""
        assert self.prior is not None
        return self.prior.sum(axis=tuple(set(range(len(self.levels))) - set(axes)))

    def digits(self, axis: int, present: np.ndarray | None = None) -> Digits:
        """What adds up on one axis, from the nodes that are `present`."""
        sizes = self.sizes[:, axis] if present is None else self.sizes[present, axis]
        if self.prior is not None:
            return ((tuple(self.marginal(axis)), len(sizes)),)
        return tuple(((1 / size,) * size, n) for size, n in sorted(Counter(sizes.tolist()).items()))

    def table(self, node: int, spacings: tuple[float, ...]) -> np.ndarray:
        """One node's centred constellation (alphabet, uses)."""
        sizes = self.sizes[node]
        digits = np.arange(self.alphabets[node])[:, None] // self.weights % sizes
        axes = np.zeros((len(digits), 2 * self.uses), np.float32)
        axes[:, : len(sizes)] = (digits - (sizes - 1) / 2) * spacings
        return axes.view(np.complex64)


def fits(axis_levels: int, nodes: int) -> bool:
    return axis_levels <= MAX_AXIS_LEVELS and nodes * (axis_levels - 1) < MAX_AXIS_POINTS


def with_axis_noise(noise: Noise, settings: SchemeSettings) -> Noise:
    if settings.axis_noise_db is None:
        return noise
    _require_one_per_axis("axis_noise_db", settings.axis_noise_db, settings)
    return replace(noise, axis_db=settings.axis_noise_db)


def given_spacings(
    settings: SchemeSettings, variances: list[float], uses: int
) -> tuple[float, ...] | None:
    if settings.spacings is None:
        return None
    _require_one_per_axis("spacings", settings.spacings, settings)
    return scaled_spacings(settings.spacings, variances, uses)


def _require_one_per_axis(key: str, values: tuple[float, ...], settings: SchemeSettings) -> None:
    require(
        len(values) == len(settings.levels),
        f"scheme.{key} has {len(values)} entries, and scheme.levels has {len(settings.levels)}. "
        f"Give one for each axis, or leave scheme.{key} out.",
    )
