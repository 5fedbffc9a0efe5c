"""Arithmetic for kernels, in forms that compile quickly and vectorise."""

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
    """exp(j 2 pi cycles), as the square of the phasor at half the angle. Unlike libm's sine and
    cosine, it vectorises."""
    x = cycles - np.floor(cycles + np.float32(0.5))
    sine = cosine = np.float32(0)
    for term in _SINE:
        sine = sine * (x * x) + term
    for term in _COSINE:
        cosine = cosine * (x * x) + term
    half = np.complex64(complex(cosine, sine * x))
    return half * half


@kernel
def unit(radians: float) -> complex:
    """exp(j radians), in double precision."""
    return complex(math.cos(radians), math.sin(radians))


@kernel
def angle(value: complex) -> float:
    return math.atan2(value.imag, value.real)


@kernel
def power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def quotient(above: complex, below: complex) -> complex:
    """`above` / `below` in double precision. Numba's own division raises at zero."""
    divisor = complex(np.float64(below.real) + 1e-20, below.imag)
    return above * divisor.conjugate() * (1 / power(divisor))


@kernel
def rms(values: np.ndarray) -> float:
    total = 0.0
    for index in range(len(values)):
        total += power(values[index])
    return math.sqrt(total / len(values))


@kernel
def ranked(values: np.ndarray, rank: int) -> float:
    """`sorted(values)[rank]` for a short array, by counting. A sort takes seconds to compile."""
    low, high = -np.inf, np.inf
    for value in values:
        if low < value <= high:
            below = not_above = 0
            for index in range(len(values)):
                below += values[index] < value
                not_above += values[index] <= value
            if below <= rank < not_above:
                return value
            low, high = (low, value) if rank < below else (value, high)
    return np.nan


@kernel
def median(values: np.ndarray) -> float:
    """The upper median of a short array."""
    return ranked(values, len(values) // 2)


@kernel
def project(waveforms: np.ndarray, values: np.ndarray) -> np.ndarray:
    """mean(values conj(w)) for each row w of `waveforms`, as complex64."""
    weights = np.empty(len(waveforms), np.complex64)
    for row in range(len(waveforms)):
        total = np.complex64(0)
        for index in range(len(values)):
            total += values[index] * waveforms[row, index].conjugate()
        weights[row] = total * (1 / len(values))
    return weights


@kernel
def combine(weights: np.ndarray, waveforms: np.ndarray) -> np.ndarray:
    """`weights @ waveforms`, as complex64. It undoes `project`, for orthogonal unit-power rows."""
    values = np.zeros(waveforms.shape[1], np.complex64)
    for row in range(len(weights)):
        weight = np.complex64(weights[row])
        for index in range(len(values)):
            values[index] += weight * waveforms[row, index]
    return values


@kernel
def store(values: np.ndarray, target: np.ndarray) -> None:
    """`target[:] = values`, which Numba takes seconds to compile."""
    for index in range(len(values)):
        target[index] = values[index]
