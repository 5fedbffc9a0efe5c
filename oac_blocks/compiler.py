"""Hands kernels to Numba."""

import threading
from collections.abc import Callable
from typing import Any

import numba
from numba.extending import overload

from oac_blocks.kernel_cache import KernelCache

Function = Callable[..., Any]

_lock = threading.RLock()
_declared: set[Function] = set()


def compile_kernel(
    function: Function,
    types: tuple[Any, ...] | None,
    options: dict[str, Any],
    callees: list[Function],
    callee_options: dict[str, Any],
) -> Function:
    """`function` in machine code: at once for `types`, or with None for whatever it is given.

    It may call any of `callees`, each of which wraps a Python function.
    """
    if numba.config.DISABLE_JIT:
        return function
    with _lock:
        for callee in set(callees) - _declared:
            _declare(callee, callee_options)
        dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **options)(function)
        dispatcher._cache = KernelCache(function, _text(options) + _text(callee_options))
        if types is not None:
            dispatcher.compile(types)
            dispatcher.disable_compile()
    return dispatcher


def _declare(callee: Any, options: dict[str, Any]) -> None:
    overload(callee, jit_options=options, strict=False)(lambda *types: callee.__wrapped__)
    _declared.add(callee)


def _text(options: dict[str, Any]) -> str:
    return repr({key: sorted(v) if isinstance(v, set) else v for key, v in options.items()})
