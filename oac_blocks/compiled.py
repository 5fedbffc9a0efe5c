"""The decorator that compiles an inner loop with Numba.

Importing Numba takes a third of a second, so a module that holds kernels is imported only by the
code that runs them, and never by a settings module or at the top of a command.
"""

from collections.abc import Callable
from typing import Any

import numba

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp"}}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` at its first call, without the GIL and without bounds checks.

    The machine code is cached beside the source or, in a read-only installation, in the user's
    cache folder. With neither to write in, each process compiles it anew.
    """
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)
