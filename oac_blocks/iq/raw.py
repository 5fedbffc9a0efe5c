"""Files that hold nothing but interleaved I and Q."""

from pathlib import Path

import numpy as np

from oac_blocks.errors import InputError, require
from oac_blocks.iq.capture import Capture
from oac_blocks.iq.evidence import contradiction, float_format, probe
from oac_blocks.iq.names import format_in
from oac_blocks.iq.storage import Bytes, ByteStream, Coding

FORMATS = {
    "cf32": Coding.of("<f4"),
    "cf64": Coding.of("<f8"),
    "ci16": Coding.of("<i2"),
    "pluto": Coding(np.dtype("<i2"), 2048.0),
    "cs8": Coding.of("i1"),
    "cu8": Coding.of("u1"),
}
GIVE_FORMAT = f"Give --format, one of {', '.join(FORMATS)}."
_NUMPY_NAMES = {"cf32": "complex64", "cf64": "complex128, which pyadi-iio's rx() returns"}


def open_raw(path: Path, format: str | None) -> Capture:
    """A `format` that the user gave is obeyed, with a warning if the name or the bytes disagree."""
    data, named, warnings = Bytes.open(path), format_in(path), []
    some = probe(data)
    chosen, floats = format or named, float_format(some)
    # `tofile` writes whatever type the array has, under any name.
    if not format and floats and named != floats and named in (None, *_NUMPY_NAMES):
        chosen = floats
        warnings.append(
            f"{path} is read as {floats} ({_NUMPY_NAMES[floats]}), as its bytes show"
            + (f", although its name says {named}." if named else ".")
        )
    if chosen is None and path.suffix.lower() == ".iq":
        chosen = "cf32"
        warnings.append(f"{path} is read as cf32, GNU Radio's meaning of .iq. Else give --format.")
    if chosen is None:
        raise InputError(f"Nothing in {path} or its name says what format it has. {GIVE_FORMAT}")
    if format and named and FORMATS[format].dtype != FORMATS[named].dtype and format != floats:
        warnings.append(f"The name of {path} says {named}; it is read as {format}, as asked.")
    if against := contradiction(some, chosen):
        reason, likely = against
        problem = f"{path} does not look like {chosen}: {reason}."
        if likely:
            problem += f" It looks like {likely}: {data.size // _sample_bytes(likely):,} samples."
        require(format is not None, f"{problem} {GIVE_FORMAT}")
        warnings.append(f"{problem} Check --format.")
    count, left_over = divmod(data.size, _sample_bytes(chosen))
    stream = ByteStream(data, FORMATS[chosen], 2, ((0, count),))
    capture = Capture(path, chosen, (stream,), warnings=warnings)
    if left_over:
        capture._mark_truncated("it ends in the middle of a sample")
    return capture


def _sample_bytes(format: str) -> int:
    return 2 * FORMATS[format].dtype.itemsize
