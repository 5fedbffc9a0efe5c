"""Random-looking numbers that no library upgrade can change.

Pilots and random inputs are part of the recording format, and NumPy does not promise that its
generators keep their streams.
"""

import functools

import numpy as np

from oac_blocks.compiled import kernel

_MASK = 2**64 - 1
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel
def _advance(state: np.uint64, step: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser (Steele, Lea and Flood 2014) of `state` + `step`."""
    state += step
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@functools.lru_cache(maxsize=256)
def seed_of(key: tuple[int, ...]) -> np.uint64:
    state = np.uint64(0)
    for part in key:
        state = np.uint64(_advance(state, np.uint64((int(_GOLDEN) + int(part)) & _MASK)))
    return state


@kernel
def draw(seed: np.uint64, counter: int) -> float:
    """A number in [0, 1) that is a pure function of a key's seed and of a counter."""
    mixed = _advance(seed, np.uint64(counter + 1) * _GOLDEN)
    return float(np.int64(mixed >> np.uint64(11))) * 2.0**-53


def uniform(key: tuple[int, ...], counters: np.ndarray) -> np.ndarray:
    """`draw` for each of `counters`, in their shape."""
    return _draws(seed_of(key), np.ravel(counters).astype(np.int64)).reshape(np.shape(counters))


@kernel
def _draws(seed: np.uint64, counters: np.ndarray) -> np.ndarray:
    numbers = np.empty(len(counters))
    for index in range(len(counters)):
        numbers[index] = draw(seed, counters[index])
    return numbers
