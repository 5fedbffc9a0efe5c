"""Hands kernels to Numba, and keeps their machine code from one run to the next.

The code is cached beside the source or, in a read-only installation, in the user's cache folder.
With neither to write in, each process compiles it anew.
"""

import functools
import hashlib
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import overload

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
        with suppress(RuntimeError):  # there is no folder to write in
            dispatcher._cache = _Cache(function, options)
        if types is not None:
            dispatcher.compile(types)
            dispatcher.disable_compile()
    return dispatcher


def _declare(callee: Any, options: dict[str, Any]) -> None:
    overload(callee, jit_options=options, strict=False)(lambda *types: callee.__wrapped__)
    _declared.add(callee)


class _Cache(FunctionCache):
    """Numba's cache, made to notice a change in another file.

    Machine code holds the kernels and the constants that it uses, but Numba watches only the
    caller's own file. So an upgrade could leave old mathematics running.
    """

    def __init__(self, function: Function, options: dict[str, Any]) -> None:
        super().__init__(function)
        flags = sorted(options["fastmath"] or ())
        parts = [repr(flags).encode(), *_ingredients(function)]
        self._digest = hashlib.sha256(b"\0".join(parts)).hexdigest()

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return *super()._index_key(signature, codegen), self._digest

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = None
        with suppress(Exception):  # a damaged file is made again
            found = super().load_overload(signature, context)
        if found is None:
            _announce()
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next start's time
            try:
                super().save_overload(signature, compiled)
            except Exception:
                self.flush()
                super().save_overload(signature, compiled)


@functools.cache
def _announce() -> None:
    logging.getLogger("oac").warning(
        "Compiling the signal processing for this computer. It is done once, in up to a minute."
    )


def _ingredients(value: Any, names: tuple[str, ...] = ()) -> Iterator[bytes]:
    """The bytes of `value` and of all that it refers to. `names` are those that its user reads."""
    if isinstance(value, FunctionType):
        function = getattr(value, "__wrapped__", value)
        yield from _ingredients(function.__code__)
        names = function.__code__.co_names
        yield from _named(function.__globals__, names)
    elif isinstance(value, CodeType):
        yield value.co_code + repr(value.co_names).encode()
        yield from _ingredients(value.co_consts)
    elif isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] not in ("numpy", "numba", "math", "cmath"):
            yield from _named(vars(value), names)
    elif isinstance(value, tuple):
        for item in value:
            yield from _ingredients(item)
    elif isinstance(value, np.ndarray):
        yield value.tobytes()
    elif isinstance(value, int | float | complex | slice | np.number):
        yield repr(value).encode()


def _named(namespace: dict[str, Any], names: tuple[str, ...]) -> Iterator[bytes]:
    for name in names:
        if name in namespace:
            yield from _ingredients(namespace[name], tuple(n for n in names if n != name))
