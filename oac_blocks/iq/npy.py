"""NumPy files: one array in a `.npy`, or several named ones in a `.npz`."""

import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from oac_blocks.errors import InputError, require
from oac_blocks.iq.arrays import MAX_ARRAYS, Array, Plane, capture_among, capture_of
from oac_blocks.iq.capture import Capture
from oac_blocks.iq.npy_header import NpyHeader, parse_npy_header, read_npy_header
from oac_blocks.iq.storage import BLOCK_BYTES, Bytes, Coding

_FIELDS = (("i", "q"), ("re", "im"), ("real", "imag"), ("r", "i"))
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)


def open_npy(path: Path) -> Capture:
    header = read_npy_header(path)
    require(0 not in header.shape, f"{path} is empty: it holds no samples.")
    array = _array(path.stem, header, partial(Bytes.open, path))
    require(
        (array.kind == "complex" and len(array.axes) <= 1)
        or (array.kind in ("complex", "real") and array.is_two_vectors),
        f"{path} holds {header.dtype} values of shape {header.shape}, not IQ. Save one complex "
        "vector, or I and Q as two columns.",
    )
    return capture_of(path, "npy", [array])


def is_npz(path: Path, head: bytes) -> bool:
    """Whether it is a zip archive whose first member, or whose own name, says NumPy."""
    first_member = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    return head.startswith(b"PK") and (
        path.suffix.lower() == ".npz" or (head[2:4] == b"\3\4" and first_member.endswith(b".npy"))
    )


def open_npz(path: Path) -> Capture:
    try:
        with zipfile.ZipFile(path) as zipped:
            names = [name for name in zipped.namelist() if name.endswith(".npy")]
            require(
                len(names) <= MAX_ARRAYS,
                f"{path} has over {MAX_ARRAYS} arrays. Save the IQ vector alone.",
            )
            return capture_among(path, "npz", [_member(path, zipped, name) for name in names])
    except InputError:
        raise
    except (*_DAMAGE, ValueError) as error:
        raise InputError(f"{path} is a damaged or truncated .npz. Save it again.") from error


def _member(path: Path, zipped: zipfile.ZipFile, name: str) -> Array:
    def blocks() -> Iterator[bytes]:
        with zipped.open(name) as member:
            yield from iter(partial(member.read, BLOCK_BYTES), b"")

    with zipped.open(name) as file:
        header = parse_npy_header(file, path)
    return _array(name.removesuffix(".npy"), header, lambda: Bytes.unpacked(blocks(), path))


def _array(name: str, header: NpyHeader, data: Callable[[], Bytes]) -> Array:
    dtype, is_complex = header.dtype, header.dtype.kind == "c"
    if is_complex:
        dtype = np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}")
    elif tuple(field.lower() for field in dtype.names or ()) in _FIELDS:
        is_complex = dtype[0] == dtype[1] and dtype.itemsize == 2 * dtype[0].itemsize
        dtype = dtype[0] if is_complex else dtype
    if dtype.kind not in "iuf":
        return Array(name, header.shape, dtype.name)
    # 64 bits are NumPy's default for whole numbers, and no converter's full scale.
    coding = Coding.of(dtype) if dtype.itemsize < 8 else Coding(dtype)
    return Array(
        name,
        header.shape,
        "complex" if is_complex else "real",
        header.order,
        coding.name,
        lambda: (Plane(data(), coding, header.offset, header.data_bytes, 1 + is_complex),),
    )
