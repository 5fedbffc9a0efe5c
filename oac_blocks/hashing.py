"""Random-looking numbers that no library upgrade can change.

Pilots and random inputs are part of the recording format, and NumPy does not promise that its
generators keep their streams.
"""

import functools

import numpy as np

_MASK = 2**64 - 1
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _mix(state: np.ndarray) -> np.ndarray:
    """The SplitMix64 finaliser (Steele, Lea and Flood 2014)."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@functools.lru_cache(maxsize=256)
def _seed(key: tuple[int, ...]) -> np.ndarray:
    state = np.zeros(1, np.uint64)
    for part in key:
        state = _mix(state + _GOLDEN + np.uint64(int(part) & _MASK))
    return state


def uniform(key: tuple[int, ...], counters: np.ndarray) -> np.ndarray:
    """Numbers in [0, 1) in the shape of `counters`, each a pure function of key and counter."""
    mixed = _mix(_seed(key) + (np.asarray(counters).astype(np.uint64) + np.uint64(1)) * _GOLDEN)
    return (mixed >> np.uint64(11)) * 2.0**-53
