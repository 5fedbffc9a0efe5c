"""Files from GNU Radio's File Meta Sink, with headers inline or in a `.hdr` file beside them.

A header is a serialised PMT dictionary of fixed size, then a dictionary of extras. Its few
fields are found by name, so GNU Radio need not be installed.
"""

import math
import struct
from pathlib import Path
from typing import Any

from oac_blocks.errors import require
from oac_blocks.iq.capture import Capture, Gap
from oac_blocks.iq.storage import Bytes, ByteStream, Coding

_HEADER_BYTES = 149
_REQUIRED = ("strt", "bytes", "size", "type", "cplx", "rx_rate", "rx_time")
_TYPES = {0: "i1", 1: "<i2", 2: "<i4", 3: "<i4", 5: "<f4", 6: "<f8"}
# PMT's tags for int32, double, uint64 and int64, and a tuple of whole and fractional seconds.
_VALUES = {b"\x03": ">xi", b"\x04": ">xd", b"\x0b": ">xQ", b"\x0d": ">xq", b"\x0c": ">6xQxd"}


def is_file_meta(head: bytes) -> bool:
    return head[:3] in (b"\x09\x07\x02", b"\x07\x07\x02") and b"rx_rate" in head[:_HEADER_BYTES]


def open_file_meta(path: Path, detached: Path | None = None) -> Capture:
    data = Bytes.open(path)
    headers = Bytes.open(detached) if detached else data
    first = _header(headers, 0)
    require(bool(first), f"{detached or path} has a damaged GNU Radio header. Record it again.")
    require(
        bool(first["cplx"]) and first["type"] in _TYPES,
        f"{path} holds real numbers, not IQ. Record a complex stream.",
    )
    coding = Coding.of(_TYPES[first["type"]])
    size = 2 * coding.dtype.itemsize
    spans, gaps, frequencies, cut = [], [], [], ""
    header, header_at, at, samples = first, 0, 0, 0
    while header:
        at += 0 if detached else header["strt"]
        header_at += header["strt"] + (0 if detached else header["bytes"])
        following = _header(headers, header_at)
        there = max(data.size - at, 0)
        # A sink that was killed never went back to write its last segment's length.
        is_open = not following and (header["bytes"] == 0 or detached is not None)
        length = there if is_open else min(header["bytes"], there)
        if header["bytes"] > there or length % size:
            cut = "it ends in the middle of a segment"
        elif not following and at + length < data.size:
            cut = "a segment's header is cut or damaged"
        if length:
            require(
                not samples or header["rx_rate"] == first["rx_rate"],
                f"{path} changes its sample rate at sample {samples:,}. Record each rate apart.",
            )
            first = first if samples else header
            spans.append((at, length // size))
            frequencies += [header["rx_freq"]] if "rx_freq" in header else []
            samples += length // size
            if following and (missing := _missing(header, following, length // size)):
                gaps.append(Gap(samples, missing if missing > 0 else None))
        header, at = {} if cut else following, at + length
    stream = ByteStream(data, coding, 2, tuple(spans))
    capture = Capture(path, f"file-meta/c{coding.name}", (stream,), first["rx_rate"])
    capture.gaps = tuple(gap for gap in gaps if gap.sample < samples)
    capture.frequency = frequencies[0] if frequencies else None
    if len(set(frequencies)) > 1:
        capture.warnings.append(f"{path} changes frequency; the first one is reported.")
    if cut:
        capture._mark_truncated(cut)
    return capture


def _missing(header: dict[str, Any], following: dict[str, Any], count: int) -> int:
    (seconds, fraction), (next_seconds, next_fraction) = header["rx_time"], following["rx_time"]
    elapsed = (next_seconds - seconds + next_fraction - fraction) * header["rx_rate"]
    return round(elapsed) - count if math.isfinite(elapsed) else 0


def _header(data: Bytes, at: int) -> dict[str, Any]:
    """The fields of the header at `at`; none if there is no whole header there."""
    fixed = data.read(at, _HEADER_BYTES)
    if len(fixed) < _HEADER_BYTES or not is_file_meta(fixed):
        return {}
    header = {key: _field(fixed, key) for key in _REQUIRED}
    whole = all(isinstance(header[key], int) and header[key] >= 0 for key in _REQUIRED[:5])
    timed = isinstance(header["rx_time"], tuple) and isinstance(header["rx_rate"], int | float)
    if not (whole and timed and header["strt"] >= _HEADER_BYTES):
        return {}
    frequency = _field(data.read(at, min(header["strt"], 1 << 16)), "rx_freq")
    return header | ({"rx_freq": float(frequency)} if isinstance(frequency, int | float) else {})


def _field(header: bytes, key: str) -> Any:
    value = header.partition(struct.pack(">BH", 2, len(key)) + key.encode())[2]
    if value[:1] in (b"\x00", b"\x01"):
        return value[0] == 0
    layout = _VALUES.get(value[:1])
    if layout is None or len(value) < struct.calcsize(layout):
        return None
    numbers = struct.unpack_from(layout, value)
    return numbers if len(numbers) > 1 else numbers[0]
