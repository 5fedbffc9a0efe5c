"""MATLAB's baseband files (`.bb`), from `comm.BasebandFileWriter`.

MathWorks does not publish the layout. This is the one seen in files of version 1.0.0: a preamble,
any metadata, a descriptor, and the samples to the end. What does not fit it is refused.
"""

import struct
from pathlib import Path

from oac_blocks.errors import InputError, require
from oac_blocks.iq.capture import Capture
from oac_blocks.iq.evidence import float_format, probe
from oac_blocks.iq.storage import Bytes, ByteStream, Coding

MAGIC = b"BasebandVer"
#: The version, sample rate, the shape of the frequency, the frequency, and metadata fields.
_PREAMBLE = struct.Struct("<20sdIIdI")
#: A code for the type, bytes in a sample, samples, and channels.
_DESCRIPTOR = struct.Struct("<BIII")
_INT16_CODE = 4
_MAX_METADATA_BYTES = 1 << 16


def open_baseband(path: Path) -> Capture:
    data = Bytes.open(path)
    head = data.read(0, _MAX_METADATA_BYTES)
    require(
        len(head) >= _PREAMBLE.size + _DESCRIPTOR.size,
        f"{path} is truncated inside its header. Copy it again.",
    )
    unknown = InputError(
        f"{path} is a MATLAB baseband file, but not one complex channel of int16, single or "
        "double in a layout known here. Read it with comm.BasebandFileReader, and save a .mat."
    )
    _, rate, rows, columns, frequency, fields = _PREAMBLE.unpack_from(head)
    at = _after_metadata(head, data.size) if fields else _PREAMBLE.size
    if at is None or (rows, columns) != (1, 1):
        raise unknown
    code, size, promised, channels = _DESCRIPTOR.unpack_from(head, at)
    start = at + _DESCRIPTOR.size
    coding = _coding(code, size, probe(data, start))
    if coding is None or channels != 1:
        raise unknown
    count, left_over = divmod(data.size - start, size)
    stream = ByteStream(data, coding, 2, ((start, count),))
    capture = Capture(path, f"bb/c{coding.name}", (stream,), rate, frequency or None)
    if count < promised or left_over:
        capture._mark_truncated(f"its header promises {promised:,} samples")
    elif count > promised:
        capture.warnings.append(
            f"The header of {path} counts {promised:,} samples, and {count:,} follow; all are read."
        )
    return capture


def _after_metadata(head: bytes, file_size: int) -> int | None:
    """Where a descriptor stands that accounts for exactly the rest of the file."""
    for at in range(_PREAMBLE.size, len(head) - _DESCRIPTOR.size):
        _, size, count, channels = _DESCRIPTOR.unpack_from(head, at)
        if size in (4, 8, 16) and at + _DESCRIPTOR.size + size * count * channels == file_size:
            return at
    return None


def _coding(code: int, size: int, some_bytes: bytes) -> Coding | None:
    """Eight bytes may also be an int32 pair or one real double, so the bytes have to agree."""
    if size == 4 and code == _INT16_CODE:
        return Coding.of("<i2")
    if size == 8 and float_format(some_bytes) == "cf32":
        return Coding.of("<f4")
    return Coding.of("<f8") if size == 16 else None
