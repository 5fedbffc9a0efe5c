"""Keeps kernels' machine code from one run to the next.

Machine code holds the kernels and the constants that it uses, but Numba's own cache watches only
the caller's file, so an upgrade could leave old mathematics running. Here a file is named by a
digest of all that went into it. It is either right or never looked for.
"""

import fcntl
import functools
import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

_CHECKSUM_BYTES = hashlib.sha256().digest_size
#: Modules that their version numbers vouch for.
_LIBRARIES = ("numpy", "numba", "math", "cmath")
_CONSTANTS = (int, float, complex, str, slice, type, np.generic, numba.types.Type)


def folders() -> list[Path]:
    """Where code is looked for. It is stored in the first of them that can be written.

    With none to write in, each process compiles it anew.
    """
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "oac")]
    places = [Path(__file__).with_name("__pycache__") / "kernels"]
    with suppress(RuntimeError):  # a service may have no home folder
        places.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "oac"))
    return places


class KernelCache(NullCache):
    """The cache of one kernel, as Numba's dispatcher calls it. `options` are the compiler's."""

    def __init__(self, function: Any, options: str) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        tools = sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK, options
        self._digest = hashlib.sha256(b"\0".join([repr(tools).encode(), *_ingredients(function)]))
        self._claimed: Path | None = None
        self._lock = ExitStack()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel. With None, Numba compiles it and calls `save_overload`."""
        # Numba's own cache would load the whole compiler here, which takes most of a second.
        rtsys.initialize(context)
        digest = self._digest.copy()
        digest.update(repr((list(map(str, signature)), context.codegen().magic_tuple())).encode())
        paths = [folder / f"{self._name}-{digest.hexdigest()[:32]}" for folder in folders()]
        found = next(filter(None, map(_read, paths)), None)
        if not found:
            _announce()
            self._claim(paths)
            found = _read(self._claimed) if self._claimed else None
        if not found:
            return None
        self._release()
        return CompileResult._rebuild(context, *pickle.loads(found))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # Code that holds the address of an array is good for this process alone.
        if self._claimed and not compiled.library.has_dynamic_globals:
            code = serialize.dumps(compiled._reduce())
            with suppress(OSError):  # a full disk costs only the next start's time
                self._claimed.write_bytes(hashlib.sha256(code).digest() + code)
        self._release()

    def _claim(self, paths: list[Path]) -> None:
        """Lock the file to be written, so that of hosts that start together only one compiles."""
        self._release()
        for path in paths:
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                file = self._lock.enter_context(path.open("ab"))
                self._claimed = path
                fcntl.flock(file, fcntl.LOCK_EX)
                self._lock.callback(fcntl.flock, file, fcntl.LOCK_UN)
            if self._claimed:
                return

    def _release(self) -> None:
        self._claimed = None
        self._lock.close()


def _read(path: Path) -> bytes | None:
    """The code in a file, unless that is missing, unfinished or damaged."""
    with suppress(OSError):
        data = path.read_bytes()
        if hashlib.sha256(data[_CHECKSUM_BYTES:]).digest() == data[:_CHECKSUM_BYTES]:
            return data[_CHECKSUM_BYTES:]
    return None


@functools.cache
def _announce() -> None:
    logging.getLogger("oac").warning(
        "Compiling signal processing for this computer. Each part is done once, in under a minute."
    )


def _ingredients(value: Any, names: tuple[str, ...] = ()) -> Iterator[bytes]:
    """The bytes of `value` and of all that it refers to. `names` are those that its user reads."""
    if isinstance(value, FunctionType):
        function = getattr(value, "__wrapped__", value)
        cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
        yield from _ingredients((function.__code__, function.__defaults__, cells))
        yield from _named(function.__globals__, _names(function.__code__))
    elif isinstance(value, CodeType):
        yield value.co_code + repr(value.co_names).encode()
        yield from _ingredients(value.co_consts)
    elif isinstance(value, ModuleType):
        yield value.__name__.encode()
        if value.__name__.partition(".")[0] not in _LIBRARIES:
            yield from _named(vars(value), names)
    elif isinstance(value, tuple):
        yield b"(%d" % len(value)
        for item in value:
            yield from _ingredients(item)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape)).encode() + value.tobytes()
    elif isinstance(value, _CONSTANTS):
        yield repr((type(value), value)).encode()


def _names(code: CodeType) -> tuple[str, ...]:
    inner = [name for part in code.co_consts if isinstance(part, CodeType) for name in _names(part)]
    return *code.co_names, *inner


def _named(namespace: dict[str, Any], names: tuple[str, ...]) -> Iterator[bytes]:
    for name in names:
        if name in namespace:
            yield from _ingredients(namespace[name], tuple(n for n in names if n != name))
