"""A systematic low-density parity-check (LDPC) code over the integers modulo a prime.

The sum of codewords is a codeword, so the nodes' digits and parity, added in the air and taken
modulo the prime, satisfy every check. This is Construction A of a lattice. The code is of the
repeat-accumulate kind: with x the digits and y the parity, check c is

    sum_j h_cj x_j + y_c - y_(c-1) = 0   (mod p).

The checks fall into `LAYERS` by c mod `LAYERS`, and each digit is in one check of each layer.
"""

import functools
from dataclasses import dataclass

import numpy as np

from oac_blocks.exact import keys

LAYERS = 3


@dataclass(frozen=True)
class Code:
    """A code of `length` symbols, the parity last.

    Attributes:
        variables: (LAYERS, slots, checks of a layer), the symbols in each check. The first two
            slots are parity. An empty slot holds `length`, which stands for a symbol of zero.
        coefficients: in the same shape, from 1 to `modulus` - 1.
    """

    length: int
    modulus: int
    variables: np.ndarray
    coefficients: np.ndarray

    def parity(self, digits: np.ndarray) -> np.ndarray:
        """The parity symbols of `digits`, which are taken to be followed by zeros."""
        word = np.zeros(self.length + 1, np.int32)
        word[: len(digits)] = digits
        checks = (word.take(self.variables) * self.coefficients).sum(axis=1)
        return -np.cumsum(checks.T.ravel()) % self.modulus


@functools.lru_cache(maxsize=32)
def build_code(length: int, checks: int, modulus: int) -> Code:
    """The code with `checks` parity symbols, a multiple of `LAYERS`."""
    digits, width = length - checks, checks // LAYERS
    slots = 2 + -(-digits // width)
    variables = np.full((LAYERS, slots, width), length, np.int32)
    own_parity = digits + np.arange(checks).reshape(width, LAYERS).T
    variables[:, 0] = own_parity
    variables[:, 1] = np.where(own_parity > digits, own_parity - 1, length)
    for layer in range(LAYERS):
        variables[layer, 2:].flat[:digits] = keys.permutation((keys.EDGES, layer), digits)
    edges = np.arange(variables.size).reshape(variables.shape)
    coefficients = 1 + keys.integers((keys.COEFFICIENTS,), edges, modulus - 1).astype(np.int32)
    coefficients[:, 0], coefficients[:, 1] = 1, modulus - 1
    return Code(length, modulus, variables, coefficients)
