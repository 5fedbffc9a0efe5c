"""The hash keys of the codec. They are part of the recording format, and must never change."""

import numpy as np

from oac_blocks.hashing import uniform

DITHER, WEIGHTS, TAGS, ABSENCES, EDGES, COEFFICIENTS, INTERLEAVER, SIGNS = range(1600, 1608)


def integers(key: tuple[int, ...], counters: np.ndarray, size: int) -> np.ndarray:
    """Whole numbers from 0 to `size` - 1, each a pure function of key and counter."""
    return (uniform(key, counters) * size).astype(np.int64)


def permutation(key: tuple[int, ...], size: int) -> np.ndarray:
    """An order of `size` items that is a pure function of the key."""
    return np.argsort(uniform(key, np.arange(size)), kind="stable")
