"""Cuts whole numbers into digits, and puts sums of digits together again."""

import numpy as np


def digit_count(alphabet: int, base: int) -> int:
    """The fewest digits in `base` that hold every number below `alphabet`."""
    count = 1
    while base**count < alphabet:
        count += 1
    return count


def split(numbers: np.ndarray, base: int, count: int) -> np.ndarray:
    """The `count` digits of each of `numbers` in turn, the least significant first."""
    return (numbers[:, None] // base ** np.arange(count) % base).ravel()


def join(digits: np.ndarray, base: int, count: int) -> np.ndarray:
    """The inverse of `split`. It is linear, so sums of digits give the sum of the numbers."""
    return digits.reshape(-1, count) @ base ** np.arange(count)
