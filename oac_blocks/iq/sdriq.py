"""SDRangel's `.sdriq` recordings: a header of 32 bytes, then pairs of whole numbers."""

import struct
import zlib
from pathlib import Path

import numpy as np

from oac_blocks.errors import require
from oac_blocks.iq.capture import Capture
from oac_blocks.iq.storage import Bytes, ByteStream, Coding

#: Sample rate, centre frequency, start time, bits in a sample, filler, and a CRC-32 of those.
_HEADER = struct.Struct("<IQQIII")
_CODINGS = {16: Coding.of("<i2"), 24: Coding(np.dtype("<i4"), 2.0**23)}


def is_sdriq(head: bytes) -> bool:
    """The format has no magic number, but the CRC serves as one."""
    if len(head) < _HEADER.size:
        return False
    *_, bits, _, crc = _HEADER.unpack_from(head)
    return bits in _CODINGS and crc == zlib.crc32(head[: _HEADER.size - 4])


def open_sdriq(path: Path) -> Capture:
    data = Bytes.open(path)
    head = data.read(0, _HEADER.size)
    require(
        is_sdriq(head),
        f"{path} has a damaged SDRangel header, or one with no checksum. Record it again.",
    )
    rate, frequency, _, bits, _, _ = _HEADER.unpack(head)
    coding = _CODINGS[bits]
    count, left_over = divmod(data.size - _HEADER.size, 2 * coding.dtype.itemsize)
    stream = ByteStream(data, coding, 2, ((_HEADER.size, count),))
    capture = Capture(
        path, f"sdriq/c{coding.name}", (stream,), float(rate), float(frequency) or None
    )
    if left_over:
        capture._mark_truncated("it ends in the middle of a sample")
    return capture
