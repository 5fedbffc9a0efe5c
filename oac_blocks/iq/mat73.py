"""MATLAB files of version 7.3, which are HDF5.

h5py reads a variable a slab at a time, and the chosen one is copied to a temporary file.
"""

import math
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from oac_blocks.errors import InputError, require
from oac_blocks.iq.arrays import MAX_ARRAYS, Array, Plane, capture_among
from oac_blocks.iq.capture import Capture
from oac_blocks.iq.storage import BLOCK_BYTES, Bytes, Coding

_NOT_NUMBERS = ("char", "logical", "cell", "struct", "string", "table")


def open_mat73(path: Path) -> Capture:
    try:
        with h5py.File(path, "r", locking=False) as file:
            require(
                len(file) <= MAX_ARRAYS,
                f"{path} has over {MAX_ARRAYS} variables. Save the IQ vector alone.",
            )
            # A link may lead to another file. Names such as #refs# are MATLAB's own.
            names = [name for name in file if type(file.get(name, getlink=True)) is h5py.HardLink]
            arrays = [_array(path, name, file[name]) for name in names if name[0] != "#"]
            return capture_among(path, "mat", arrays)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"{path} is a damaged or truncated MATLAB file. Save it again.") from error


def _array(path: Path, name: str, item: h5py.Dataset | h5py.Group) -> Array:
    stated = item.attrs.get("MATLAB_class", "")
    stated = stated.decode("latin-1") if isinstance(stated, bytes) else str(stated)
    if not isinstance(item, h5py.Dataset) or stated in _NOT_NUMBERS:
        return Array(name, (), stated[:40] or "struct")
    if item.attrs.get("MATLAB_empty") or not item.size:
        return Array(name, (0, 0), "empty")
    is_complex = item.dtype.names == ("real", "imag")
    dtype = item.dtype["real"] if is_complex else item.dtype
    shape = item.shape[::-1]  # MATLAB stores columns, and HDF5 rows
    if dtype.kind not in "iuf" or item.is_virtual or item.external:
        return Array(name, shape, "not numbers held in this file")
    coding = Coding.of(dtype)

    def planes() -> tuple[Plane, ...]:
        data = Bytes.unpacked(_slabs(item, dtype), path)
        return (Plane(data, coding, 0, data.size, 1 + is_complex),)

    return Array(name, shape, "complex" if is_complex else "real", "F", coding.name, planes)


def _slabs(item: h5py.Dataset, dtype: np.dtype) -> Iterator[bytes]:
    """The numbers in the order stored, cut along the longest axis."""
    shape = item.shape or (1,)
    axis = int(np.argmax(shape))
    step = max(BLOCK_BYTES // (item.dtype.itemsize * math.prod(shape[axis + 1 :])), 1)
    for outer in np.ndindex(shape[:axis]):
        for start in range(0, shape[axis], step):
            slab = item[(*outer, slice(start, start + step))] if item.shape else item[()]
            parts = [slab[field] for field in item.dtype.names or ()] or [slab]
            yield np.stack(parts, axis=-1).astype(dtype).tobytes()
