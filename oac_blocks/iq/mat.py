"""MATLAB files up to version 7: one complex vector of any name, or two real ones named I and Q.

`scipy.io.loadmat` would load a whole variable into memory, so the variables are located here and
read in place. A compressed one is first inflated to a temporary file.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from oac_blocks.errors import InputError, require
from oac_blocks.iq.capture import Capture
from oac_blocks.iq.storage import BLOCK_BYTES, Bytes, ByteStream, Coding

_MATRIX, _COMPRESSED, _COMPLEX = 14, 15, 0x800
_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_CLASSES = {6: "f8", 7: "f4", 8: "i1", 9: "u1", 10: "i2", 11: "u2", 12: "i4", 13: "u4", 14: "i8"}
_PAIRS = (("i", "q"), ("re", "im"), ("real", "imag"), ("i_data", "q_data"), ("idata", "qdata"))
_RATES = ("fs", "sample_rate", "samplerate", "samp_rate", "sampling_rate")
_FREQUENCIES = ("fc", "center_freq", "center_frequency", "centerfrequency")
_MAX_VARIABLES = 500


@dataclass(frozen=True)
class _Vector:
    """`parts` are the real part and, if there is one, the imaginary part."""

    length: int
    datatype: str
    parts: tuple[ByteStream, ...]


def open_mat(path: Path) -> Capture:
    data = Bytes.open(path)
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(data.read(124, 4))
    if order is None:
        version = "7.3 (HDF5)" if data.read(0, 10) == b"MATLAB 7.3" else "4, text or damaged"
        raise InputError(f"{path} is a MATLAB file of version {version}. Save it with -v7.")
    try:
        vectors = dict(_vectors(path, data, order))
    except (struct.error, zlib.error, KeyError) as error:
        raise InputError(f"{path} is a damaged MATLAB file. Save it again.") from error
    long = {name: vector for name, vector in vectors.items() if vector.length > 1}
    real = {name.lower(): vector for name, vector in long.items() if len(vector.parts) == 1}
    found = {name: [vector] for name, vector in long.items() if len(vector.parts) == 2} or {
        f"{i} and {q}": [real[i], real[q]] for i, q in _PAIRS if i in real and q in real
    }
    require(
        len(found) == 1,
        f"{path} holds {len(found) or 'no'} IQ vectors among its vectors "
        f"({', '.join(map(repr, long)) or 'none'}). Save one complex vector, or two named I and "
        "Q, outside any struct.",
    )
    chosen = next(iter(found.values()))
    require(chosen[0].length == chosen[-1].length, f"{path}: I and Q differ in length.")
    streams = tuple(part for vector in chosen for part in vector.parts)
    scalars = {
        name.lower(): float(vector.parts[0].read(0, 1)[0, 0]) * vector.parts[0].coding.full_scale
        for name, vector in vectors.items()
        if vector.length == vector.parts[0].samples == 1 and not vector.parts[0].coding.zero
    }
    capture = Capture(path, f"mat/c{chosen[0].datatype}", streams)
    capture.sample_rate = next((scalars[name] for name in _RATES if name in scalars), None)
    capture.frequency = next((scalars[name] for name in _FREQUENCIES if name in scalars), None)
    if capture.samples < chosen[0].length:
        capture._mark_truncated(f"its header promises {chosen[0].length:,} samples")
    return capture


def _element(data: Bytes, at: int, order: str) -> tuple[int, int, int, int]:
    """An element's type, start and size, and the start of the next."""
    kind, size = struct.unpack(order + "II", data.read(at, 8))
    if kind >> 16:
        return kind & 0xFFFF, at + 4, kind >> 16, at + 8
    return kind, at + 8, size, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _vectors(path: Path, file: Bytes, order: str) -> Iterator[tuple[str, _Vector]]:
    following = 128
    for _ in range(_MAX_VARIABLES):
        if following + 8 > file.size:
            return
        data, (kind, at, size, following) = file, _element(file, following, order)
        if kind == _COMPRESSED:
            data = Bytes.unpacked(_inflated(file.blocks(at, at + size)), path)
            kind, at, size, _ = _element(data, 0, order)
        if kind == _MATRIX and size:
            yield from _vector(data, at, order)
    raise InputError(f"{path} has over {_MAX_VARIABLES} variables. Save the IQ vector alone.")


def _vector(data: Bytes, at: int, order: str) -> Iterator[tuple[str, _Vector]]:
    """The variable at `at`, if it is a numeric row or column."""
    _, start, _, at = _element(data, at, order)
    (flags,) = struct.unpack(order + "I", data.read(start, 4))
    if flags & 0xFF not in _CLASSES:
        return
    _, start, size, at = _element(data, at, order)
    shape = struct.unpack(f"{order}{min(size // 4, 32)}I", data.read(start, min(size, 128)))
    _, start, size, at = _element(data, at, order)
    name, length = data.read(start, min(size, 64)).decode("latin-1"), math.prod(shape)
    if length not in shape:
        return
    meant = Coding.of(_CLASSES[flags & 0xFF])
    parts = []
    for _ in range(2 if flags & _COMPLEX else 1):
        # MATLAB stores whole numbers in the smallest type that holds them, whatever their class.
        kind, start, size, at = _element(data, at, order) if at + 8 <= data.size else (9, 0, 0, at)
        coding = Coding(np.dtype(order + _STORED[kind]), meant.full_scale, meant.zero)
        count = min(length, min(size, data.size - start) // coding.dtype.itemsize)
        parts.append(ByteStream(data, coding, 1, ((start, count),)))
    yield name, _Vector(length, meant.name, tuple(parts))


def _inflated(blocks: Iterator[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for block in blocks:
        while block and not inflater.eof:
            yield inflater.decompress(block, BLOCK_BYTES)
            block = inflater.unconsumed_tail
    yield inflater.flush()
