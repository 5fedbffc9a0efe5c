"""Arrays in nameless temporary files, which pass between a program and its host."""

import os
import tempfile
import weakref
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from oac_blocks.errors import InputError, require

#: Values that are converted or checked at once: too few to hold up a radio, or to weigh on memory.
CHUNK = 2**14
_ITEM_BYTES = 8


class Spool:
    """A row of float64 values in a file, so that memory does not grow with their number.

    It takes over the open file `descriptor`, or makes a file of its own.
    """

    def __init__(self, descriptor: int | None = None) -> None:
        if descriptor is None:
            with tempfile.TemporaryFile() as file:
                descriptor = os.dup(file.fileno())
        self.descriptor = descriptor
        weakref.finalize(self, os.close, descriptor)

    def write(self, start: int, values: np.ndarray) -> None:
        data, offset = np.asarray(values, np.float64).tobytes(), start * _ITEM_BYTES
        while data:
            written = os.pwrite(self.descriptor, data, offset)
            data, offset = data[written:], offset + written

    def read(self, start: int, stop: int) -> np.ndarray:
        size = (stop - start) * _ITEM_BYTES
        return np.frombuffer(os.pread(self.descriptor, size, start * _ITEM_BYTES))

    def array(self, shape: tuple[int, ...], start: int = 0) -> np.ndarray:
        """The values from `start` on, as a new array of that shape."""
        result = np.empty(shape)
        flat = result.reshape(-1)
        for first, stop in chunks(result.size):
            flat[first:stop] = self.read(start + first, start + stop)
        return result


def chunks(count: int) -> Iterator[tuple[int, int]]:
    """The start and stop of each `CHUNK` of `count` values."""
    return ((start, min(start + CHUNK, count)) for start in range(0, count, CHUNK))


def spooled(values: ArrayLike) -> tuple[Spool, tuple[int, ...]]:
    """A program's array in row-major order, with NaN for masked values, and its shape."""
    spool = Spool()
    try:
        array, mask = np.asarray(values), np.ma.getmask(values)
        require(values is not None, "it is None")
        require(array.dtype.kind in "biufO", f"it holds {array.dtype.name}")
        for start, stop in chunks(array.size):
            part = array.flat[start:stop].astype(np.float64)
            if mask is not np.ma.nomask:
                part[np.asarray(mask).flat[start:stop]] = np.nan
            require(not np.isinf(part).any(), "one is infinite. Use NaN to sit a value out")
            spool.write(start, part)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"Give an array of real numbers: {error}.") from error
    return spool, array.shape
