"""What our blocks share: an exception in `work` ends the graph and is raised again outside it."""

import ctypes
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from oac_blocks.blocks.lifetime import keep_connected_blocks
from oac_blocks.errors import InputError
from oac_blocks.failures import explained

# GNU Radio logs to standard output by default, which would spoil `--json`.
os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")

try:
    from gnuradio import gr
except ImportError as error:
    if isinstance(error.__cause__, KeyboardInterrupt):
        raise error.__cause__ from None
    raise InputError(
        f"GNU Radio is needed for this, and this Python cannot import it ({error}). "
        "Run `make setup`, or `apt-get install gnuradio` and make the venv from /usr/bin/python3 "
        "with --system-site-packages."
    ) from error

__all__ = ["DONE", "Block", "fail", "failure_listeners", "gr", "guarded", "raise_failure"]

#: What `work` returns to end the stream; `gr.WORK_DONE` itself is refused from Python.
DONE = -1
#: Each hears at once of the exception that stops a block.
failure_listeners: list[Callable[[Exception], None]] = []

keep_connected_blocks(gr)

# A block's thread makes and frees a Python thread state at every call, unless one is held from
# `start` to `stop`. Holding it rests on how pybind11 counts its own hold, so it is done only on
# the versions that were tried. Elsewhere each call costs a little more.
_HOLDS_THREAD_STATE = gr.version().startswith("3.10.5.") and sys.version_info[:2] == (3, 11)

_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_memory = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_ssize_t, ctypes.c_int)(
    ("PyMemoryView_FromMemory", ctypes.pythonapi)
)
_WRITABLE = 0x200


def _array(capsule: Any, dtype: np.dtype, count: int) -> np.ndarray:
    return np.frombuffer(_memory(_address(capsule, None), count * dtype.itemsize, _WRITABLE), dtype)


class Block(gr.basic_block):
    """A general block that is cheap to call. It is called as soon as `fewest` items are waiting.

    GNU Radio's own kinds ask for their output's worth of input, and the scheduler then halves its
    request, calling Python each time, until it fits.
    """

    def __init__(self, takes: type | None, gives: type | None, fewest: int = 1) -> None:
        super().__init__(type(self).__name__, takes and [takes], gives and [gives])
        self._fewest = fewest
        self._takes, self._gives = np.dtype(takes), np.dtype(gives)
        self._hold: tuple[int, int] | None = None

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self._fewest] * ninputs

    def handle_general_work(
        self, noutput_items: int, ninput_items: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        """GNU Radio's own version defines a new class for every buffer of every call."""
        waiting = [_array(inputs[0], self._takes, ninput_items[0])] if inputs else []
        room = [_array(outputs[0], self._gives, noutput_items)] if outputs else []
        return self.general_work(waiting, room)

    def start(self) -> bool:
        if _HOLDS_THREAD_STATE:
            self._hold = threading.get_ident(), ctypes.pythonapi.PyGILState_Ensure()
        return True

    def stop(self) -> bool:
        hold, self._hold = self._hold, None
        if hold and hold[0] == threading.get_ident():
            ctypes.pythonapi.PyGILState_Release(hold[1])
        return True


def fail(block: Any, error: Exception) -> None:
    """Keep `error` for `raise_failure`."""
    block.failure = error
    for listener in failure_listeners:
        listener(error)


def guarded(work: Callable[..., int]) -> Callable[..., int]:
    """Wrap `work` or `general_work`. Unwrapped, an exception there hangs the graph."""

    @functools.wraps(work)
    def wrapper(block: Any, inputs: Any, outputs: Any) -> int:
        try:
            return work(block, inputs, outputs)
        except Exception as error:
            fail(block, error)
        except BaseException as error:  # such as sys.exit(), which would end this thread alone
            fail(block, explained(error))
        return DONE

    return wrapper


def first_failure(blocks: Iterable[Any]) -> Exception | None:
    """The exception that stopped one of `blocks`, if any did."""
    failures = (vars(block).get("failure") for block in blocks)
    return next((failure for failure in failures if failure is not None), None)


def raise_failure(*blocks: Any) -> None:
    """Raise the exception that stopped one of `blocks`, if any did."""
    if (failure := first_failure(blocks)) is not None:
        raise failure
