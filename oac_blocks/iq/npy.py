"""NumPy files: a complex vector, or I and Q as two rows, two columns or two fields."""

from pathlib import Path

import numpy as np

from oac_blocks.errors import require
from oac_blocks.iq.capture import Capture
from oac_blocks.iq.npy_header import read_npy_header
from oac_blocks.iq.storage import Bytes, ByteStream, Coding

_FIELDS = (("i", "q"), ("re", "im"), ("real", "imag"), ("r", "i"))


def open_npy(path: Path) -> Capture:
    header, data = read_npy_header(path), Bytes.open(path)
    dtype, shape = header.dtype, [length for length in header.shape if length != 1]
    require(0 not in shape, f"{path} is empty: it holds no samples.")
    if header.order == "F":
        shape.reverse()
    paired = dtype.kind == "c"
    if paired:
        dtype = np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}")
    elif tuple(name.lower() for name in dtype.names or ()) in _FIELDS:
        paired = dtype[0] == dtype[1] and dtype.itemsize == 2 * dtype[0].itemsize
        dtype = dtype[0] if paired else dtype
    require(
        dtype.kind in "iuf" and (len(shape) <= 1 if paired else len(shape) == 2 and 2 in shape),
        f"{path} holds {header.dtype} values of shape {header.shape}, not IQ. Save one complex "
        "vector, or I and Q as two columns.",
    )
    coding, size = Coding.of(dtype) if dtype.itemsize < 8 else Coding(dtype), dtype.itemsize
    count, there = header.data_bytes // (2 * size), data.size - header.offset
    streams: tuple[ByteStream, ...]
    if paired or shape[1] == 2:
        streams = (
            ByteStream(data, coding, 2, ((header.offset, min(count, there // (2 * size))),)),
        )
    else:
        whole = max(min(count, there // size - count), 0)
        starts = (header.offset, header.offset + count * size)
        streams = tuple(ByteStream(data, coding, 1, ((start, whole),)) for start in starts)
    capture = Capture(path, f"npy/c{coding.name}", streams)
    if not paired:
        capture.warnings.append(f"{path} holds two real vectors; they are read as I, then Q.")
    if capture.samples < count:
        capture._mark_truncated(f"its header promises {count:,} samples")
    return capture
