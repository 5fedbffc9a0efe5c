"""The decorator that compiles an inner loop with Numba.

A small NumPy call costs microseconds whatever it computes, and a frame would need hundreds. So the
work of each frame and buffer is written as plain loops, called kernels. With NUMBA_DISABLE_JIT=1
they run as Python, for a debugger.

Importing Numba takes a third of a second, so that waits until the first kernel is called.
"""

import functools
from collections.abc import Callable
from typing import Any

Function = Callable[..., Any]

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp"}}
_KERNELS: list[Function] = []


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, without bounds checks. Kernels may call kernels.

    It takes positional arguments only. It is compiled again for each new combination of array
    types and layouts, so a caller keeps to one, and calls it once before a radio streams.
    """
    compiled = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = _compile(function, None, _OPTIONS)
        return compiled(*arguments)

    _KERNELS.append(call)
    return call


def exact_kernel(*argument_types: Any) -> Callable[[Function], Function]:
    """Like `kernel`, but compiled at once for these types, and rounding each step as NumPy does.

    It is for decisions, which a replay must repeat to the bit on any processor.
    """
    return lambda function: _compile(function, argument_types, {**_OPTIONS, "fastmath": False})


def _compile(
    function: Function, types: tuple[Any, ...] | None, options: dict[str, Any]
) -> Function:
    from oac_blocks import compiler

    return compiler.compile_kernel(function, types, options, _KERNELS, _OPTIONS)
