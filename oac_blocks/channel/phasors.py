"""A complex exponential for compiled loops. Unlike libm's sine and cosine, it vectorises."""

import math

import numpy as np

from oac_blocks.compiled import kernel

# Taylor coefficients in x^2 of sin(pi x)/x and cos(pi x), highest first. For |x| <= 1/2, the
# first term left out is under float32's rounding.
_SINE = tuple(
    np.float32((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1))
    for n in range(5, -1, -1)
)
_COSINE = tuple(
    np.float32((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n)) for n in range(6, -1, -1)
)


@kernel
def turn(cycles: np.float32) -> np.complex64:
    """exp(j 2 pi cycles), as the square of the phasor at half the angle."""
    x = cycles - np.floor(cycles + np.float32(0.5))
    sine = cosine = np.float32(0)
    for term in _SINE:
        sine = sine * (x * x) + term
    for term in _COSINE:
        cosine = cosine * (x * x) + term
    half = np.complex64(complex(cosine, sine * x))
    return half * half
