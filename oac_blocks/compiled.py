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
    return _compiled(function, **_OPTIONS)


def exact_kernel(*argument_types: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Like `kernel`, but compiled at once for these types, and rounding each step as NumPy does.

    It is for decisions, which a replay must repeat to the bit on any processor.
    """
    options = {**_OPTIONS, "fastmath": False}
    return lambda function: _compiled(function, [argument_types], **options)


def _compiled(function: Callable[..., Any], *signatures: Any, **options: Any) -> Callable[..., Any]:
    try:
        return numba.njit(*signatures, cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(*signatures, **options)(function)
