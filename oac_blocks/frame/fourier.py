"""The unitary DFT along the last axis, at little cost for each call."""

import numpy as np
from scipy import fft

try:  # SciPy's public functions take longer to find this than it takes for a buffer's blocks
    from scipy.fft._pocketfft.pypocketfft import c2c
except ImportError:
    c2c = None

_UNITARY = 1


def dft(values: np.ndarray, inverse: bool = False) -> np.ndarray:
    """The transform of complex `values`, in their precision."""
    if c2c is None or values.dtype.char not in "FD" or not values.flags.aligned:
        return (fft.ifft if inverse else fft.fft)(values, norm="ortho")
    return c2c(values, (-1,), not inverse, _UNITARY)
