"""MATLAB files. Versions 5 to 7 are read here, and 7.3 by `mat73`.

`scipy.io.loadmat` would load a whole variable into memory, so the variables are located here and
read in place. A compressed one is first inflated to a temporary file.
"""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from oac_blocks.errors import InputError
from oac_blocks.iq.arrays import MAX_ARRAYS, Array, Plane, capture_among
from oac_blocks.iq.capture import Capture
from oac_blocks.iq.storage import BLOCK_BYTES, Bytes, Coding

_MATRIX, _COMPRESSED, _COMPLEX = 14, 15, 0x800
_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_CLASSES = {6: "f8", 7: "f4", 8: "i1", 9: "u1", 10: "i2", 11: "u2", 12: "i4", 13: "u4", 14: "i8"}
_OTHER_CLASSES = {1: "cell", 2: "struct", 4: "char", 5: "sparse"}


def open_mat(path: Path) -> Capture:
    data = Bytes.open(path)
    if data.read(0, 10) == b"MATLAB 7.3":
        from oac_blocks.iq.mat73 import open_mat73  # h5py is slow to import

        return open_mat73(path)
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(data.read(124, 4))
    if order is None:
        raise InputError(f"{path} is a MATLAB file of version 4, or damaged. Save it with -v7.")
    try:
        arrays = list(_arrays(path, data, order))
    except (struct.error, zlib.error, KeyError) as error:
        raise InputError(f"{path} is a damaged MATLAB file. Save it again.") from error
    return capture_among(path, "mat", arrays)


def _element(data: Bytes, at: int, order: str) -> tuple[int, int, int, int]:
    """An element's type, start and size, and the start of the next."""
    kind, size = struct.unpack(order + "II", data.read(at, 8))
    if kind >> 16:
        return kind & 0xFFFF, at + 4, kind >> 16, at + 8
    return kind, at + 8, size, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _arrays(path: Path, file: Bytes, order: str) -> Iterator[Array]:
    following = 128
    for _ in range(MAX_ARRAYS):
        if following + 8 > file.size:
            return
        data, (kind, at, size, following) = file, _element(file, following, order)
        if kind == _COMPRESSED:
            data = Bytes.unpacked(_inflated(file.blocks(at, at + size)), path)
            kind, at, size, _ = _element(data, 0, order)
        if kind == _MATRIX and size and (array := _array(data, at, order)):
            yield array
    raise InputError(f"{path} has over {MAX_ARRAYS} variables. Save the IQ vector alone.")


def _array(data: Bytes, at: int, order: str) -> Array | None:
    """The variable at `at`; None for an object, which is laid out in its own way."""
    _, start, _, at = _element(data, at, order)
    (flags,) = struct.unpack(order + "I", data.read(start, 4))
    if flags & 0xFF not in _CLASSES | _OTHER_CLASSES:
        return None
    _, start, size, at = _element(data, at, order)
    shape = struct.unpack(f"{order}{min(size // 4, 32)}I", data.read(start, min(size, 128)))
    _, start, size, at = _element(data, at, order)
    name = data.read(start, min(size, 64)).decode("latin-1")
    if flags & 0xFF in _OTHER_CLASSES:
        return Array(name, shape, _OTHER_CLASSES[flags & 0xFF])
    meant = Coding.of(_CLASSES[flags & 0xFF])
    planes = []
    for _ in range(2 if flags & _COMPLEX else 1):
        # MATLAB stores whole numbers in the smallest type that holds them, whatever their class.
        kind, start, size, at = _element(data, at, order) if at + 8 <= data.size else (9, 0, 0, at)
        coding = Coding(np.dtype(order + _STORED[kind]), meant.full_scale, meant.zero)
        planes.append(Plane(data, coding, start, size))
    numbers = "complex" if flags & _COMPLEX else "real"
    return Array(name, shape, numbers, "F", meant.name, lambda: tuple(planes))


def _inflated(blocks: Iterator[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for block in blocks:
        while block and not inflater.eof:
            yield inflater.decompress(block, BLOCK_BYTES)
            block = inflater.unconsumed_tail
    yield inflater.flush()
