"""The `joint` decoder: weighs every combination of the nodes' symbols, each at its own gain."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from oac_blocks.errors import require
from oac_blocks.noise import Noise
from oac_blocks.schemes.grid_layout import GridLayout

MAX_COMBINATIONS = 4096
_BLOCK = 2**15


class JointDecoder:
    """The decoder for misaligned nodes, which uses each node's measured gain and phase.

    Takes the most probable digit sums of each channel use.

    Attributes:
        advantage: how many times the misalignment of `map` it takes for the same error. The fewer
            the combinations, the less often two of them land on one spot.
    """

    def __init__(
        self, layout: GridLayout, constellation: Callable[[int], np.ndarray], noise: Noise
    ) -> None:
        most = max(
            math.prod(layout.sizes[:, 2 * use : 2 * use + 2].ravel().tolist())
            for use in range(layout.uses)
        )
        require(
            most <= MAX_COMBINATIONS,
            f"The joint decoder weighs at most {MAX_COMBINATIONS:,} combinations of symbols in a "
            "channel use: 3 nodes at 4x4, or 6 at 2x2. Use fewer nodes or smaller axes, as in "
            "scheme.levels = [2, 2, 2, 2], or the map decoder.",
        )
        self.advantage = 4.0 if most <= 64 else 2.5 if most <= 256 else 1.5
        self._uses = [_Use(layout, constellation, noise, use) for use in range(layout.uses)]
        self._nodes, self._step = len(layout.sizes), max(1, _BLOCK // most)

    def decode(
        self, received: np.ndarray, gains: np.ndarray | None, present: np.ndarray | None
    ) -> np.ndarray:
        shape = (self._nodes, len(received))
        gains = np.ones(shape) if gains is None else np.broadcast_to(gains, shape)
        total = np.zeros(len(received), np.float32)
        for start in range(0, len(received), self._step):
            part = slice(start, start + self._step)
            absent = None if present is None or present[:, part].all() else ~present[:, part]
            for index, use in enumerate(self._uses):
                total[part] += use.decode(received[part, index], gains[:, part], absent)
        return total


class _Use:
    def __init__(
        self, layout: GridLayout, constellation: Callable[[int], np.ndarray], noise: Noise, use: int
    ) -> None:
        axes = list(range(2 * use, min(2 * use + 2, len(layout.levels))))
        weight, first = layout.weights[axes[0]], layout.levels[axes[0]]
        counts = layout.sizes[:, axes].prod(axis=1)
        self._noise, self._scales = noise, [noise.axis_gain(2 * use + i) for i in (0, 1)]
        self._symbols = [
            constellation(node)[weight * np.arange(count), use].astype(complex)
            for node, count in enumerate(counts)
        ]
        choices = np.indices(counts).reshape(len(counts), -1)
        low, high = (choices % first).sum(axis=0), (choices // first).sum(axis=0)
        self._order = np.lexsort((low, high))
        choices, low, high = choices[:, self._order], low[self._order], high[self._order]
        self._starts = np.flatnonzero(np.diff(low, prepend=-1) | np.diff(high, prepend=-1))
        self._sums = weight * (low + first * high)[self._starts]
        self._nonzero = (choices > 0).astype(float)
        self._log_prior = np.zeros(choices.shape[1])
        if layout.prior is not None:
            self._log_prior = np.log(layout.marginal(*axes).ravel("F"))[choices].sum(axis=0)

    def decode(
        self, received: np.ndarray, gains: np.ndarray, absent: np.ndarray | None
    ) -> np.ndarray:
        count = len(received)
        offsets = reduce(
            lambda so_far, arrived: (so_far[:, :, None] - arrived[:, None]).reshape(count, -1),
            (gain[:, None] * symbols for gain, symbols in zip(gains, self._symbols, strict=True)),
            received[:, None],
        )
        if self._scales != [1, 1]:
            offsets = offsets.real / self._scales[0] + 1j * offsets.imag / self._scales[1]
        scores = self._noise.log_density(offsets)[:, self._order] + self._log_prior
        if absent is not None:
            scores[absent.T @ self._nonzero > 0] = -np.inf
        scores -= scores.max(axis=1, keepdims=True)
        # The floor keeps exp() off its slow path for numbers that underflow.
        weights = np.exp(np.maximum(scores, -60).astype(np.float32))
        return self._sums[np.add.reduceat(weights, self._starts, axis=1).argmax(axis=1)]
