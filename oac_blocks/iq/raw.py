"""Files that hold nothing but interleaved I and Q."""

from pathlib import Path

import numpy as np

from oac_blocks.errors import InputError, require
from oac_blocks.iq.capture import Capture
from oac_blocks.iq.names import format_in
from oac_blocks.iq.storage import Bytes, ByteStream, Coding

FORMATS = {
    "cf32": Coding.of("<f4"),
    "ci16": Coding.of("<i2"),
    "pluto": Coding(np.dtype("<i2"), 2048.0),
    "cs8": Coding.of("i1"),
    "cu8": Coding.of("u1"),
}
GIVE_FORMAT = f"Give --format, one of {', '.join(FORMATS)}."


def open_raw(path: Path, format: str | None) -> Capture:
    data, named, warnings = Bytes.open(path), format_in(path), []
    chosen = format or named
    if chosen is None and path.suffix.lower() == ".iq":
        chosen = "cf32"
        warnings.append(f"{path} is read as cf32, GNU Radio's meaning of .iq. Else give --format.")
    if chosen is None:
        raise InputError(f"Nothing in {path} or its name says what format it has. {GIVE_FORMAT}")
    if format and named and FORMATS[format].dtype != FORMATS[named].dtype:
        warnings.append(f"The name of {path} says {named}; it is read as {format}, as asked.")
    if doubt := _doubt(data, chosen):
        problem = f"{path} does not look like {chosen}: {doubt}."
        require(format is not None, f"{problem} {GIVE_FORMAT}")
        warnings.append(f"{problem} Check --format.")
    size = 2 * FORMATS[chosen].dtype.itemsize
    stream = ByteStream(data, FORMATS[chosen], 2, ((0, data.size // size),))
    capture = Capture(path, chosen, (stream,), warnings=warnings)
    if data.size % size:
        capture._mark_truncated("it ends in the middle of a sample")
    return capture


def _doubt(data: Bytes, format: str) -> str | None:
    """Why bytes from across the file do not fit `format`, if they plainly do not."""
    step = max(data.size // 128 * 8, 4096)
    probe = b"".join(data.read(at, 4096) for at in range(0, data.size, step))
    probe = probe[: len(probe) // 8 * 8]
    if len(probe) < 256:
        return None
    exponents = (np.frombuffer(probe, "<u4") >> 23) & 0xFF
    nonzero = np.frombuffer(probe, "<u4") << 1 != 0
    wild = nonzero & ((exponents < 127 - 70) | (exponents > 127 + 50))
    if format == "cf32":
        # NaN alone has its own message.
        is_wild = np.sum(wild & (exponents != 255)) > 0.1 * max(np.sum(nonzero), 64)
        return "as floats, its values are absurdly large or small" if is_wild else None
    if format == "pluto" and np.abs(FORMATS[format].decode(probe)).max() > 1:
        return "it has values beyond 2048"
    if format in ("cs8", "cu8"):
        other = "cu8" if format == "cs8" else "cs8"
        if np.var(FORMATS[format].decode(probe)) > max(
            4 * np.var(FORMATS[other].decode(probe)), 0.3
        ):
            return f"its values crowd at the ends of the range, as those of {other} would"
    return None
