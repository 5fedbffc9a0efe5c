"""Where the sum of the nodes' symbols would land without noise or misalignment."""

import numpy as np

from oac_blocks.schemes.base import Scheme

#: More points than this cannot be told apart in a figure.
MAX_POINTS = 2500
_MAX_PAIRS = 200_000
_SAME = 1e-4


def sent_points(scheme: Scheme, node: int) -> np.ndarray:
    """The symbols (levels, uses) that a node sends for its whole levels."""
    levels = np.arange(scheme.alphabets[node], dtype=np.float32)
    return np.asarray(scheme.encode(levels, node, np.random.default_rng(0)), complex)


def ideal_sums(scheme: Scheme, use: int, reach: float = np.inf) -> np.ndarray | None:
    """Every sum in one channel use whose I and Q are within `reach`; None if they are too many."""
    if max(scheme.alphabets) * scheme.uses * scheme.nodes > 20 * _MAX_PAIRS:
        return None
    sets = [_distinct(sent_points(scheme, node)[:, use]) for node in range(scheme.nodes)]
    if all(len(np.unique(s.real)) * len(np.unique(s.imag)) == len(s) for s in sets):
        # The axes of a rectangular grid add apart, which keeps many nodes cheap.
        across = _sums([np.unique(points.real) for points in sets], reach)
        up = _sums([np.unique(points.imag) for points in sets], reach)
        if across is None or up is None or len(across) * len(up) > MAX_POINTS:
            return None
        return (across[:, None] + 1j * up).ravel()
    sums = _sums(sets, reach)
    return sums if sums is not None and len(sums) <= MAX_POINTS else None


def _sums(sets: list[np.ndarray], reach: float) -> np.ndarray | None:
    sums = np.zeros(1, complex)
    for points in sets:
        if len(sums) * len(points) > _MAX_PAIRS:
            return None
        sums = _distinct((sums[:, None] + points).ravel())
    return sums[np.maximum(np.abs(sums.real), np.abs(sums.imag)) <= reach]


def _distinct(points: np.ndarray) -> np.ndarray:
    return np.unique(_snapped(points.real) + 1j * _snapped(points.imag))


def _snapped(numbers: np.ndarray) -> np.ndarray:
    """Numbers that differ by rounding alone, made equal."""
    values, places = np.unique(numbers, return_inverse=True)
    is_new = np.diff(values, prepend=-np.inf) > _SAME
    return values[is_new][np.cumsum(is_new) - 1][places]
