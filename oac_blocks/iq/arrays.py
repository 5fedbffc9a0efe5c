"""Picks the IQ samples from among the named arrays of a NumPy or MATLAB file."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from oac_blocks.errors import InputError, require
from oac_blocks.iq.capture import Capture
from oac_blocks.iq.storage import Bytes, ByteStream, Coding

MAX_ARRAYS = 500
#: What tells I's name from Q's, at its start or its end: Ichannel, rx_real, IIO's voltage0.
_MARKS = (("i", "q"), ("re", "im"), ("real", "imag"), ("voltage0", "voltage1"))
_RATES = ("fs", "sample_rate", "samplerate", "samp_rate", "sampling_rate")
_FREQUENCIES = ("fc", "center_freq", "center_frequency", "centerfrequency")
_MOST_LISTED = 12


class Plane(NamedTuple):
    """The place of an array's numbers in a file.

    They are `size` bytes from `offset`, `width` of them to an element of the array.
    """

    data: Bytes
    coding: Coding
    offset: int
    size: int
    width: int = 1


@dataclass(frozen=True)
class Array:
    """One variable of a file, not yet read.

    Attributes:
        kind: "complex", "real", or what else it is, such as "struct".
        datatype: of its numbers, as in "f64_le".
        planes: locates its numbers: one plane, or the real and then the imaginary parts.
    """

    name: str
    shape: tuple[int, ...]
    kind: str
    order: Literal["C", "F"] = "F"
    datatype: str = ""
    planes: Callable[[], tuple[Plane, ...]] = tuple

    @property
    def axes(self) -> list[int]:
        """Its lengths other than 1, from the slowest in the file to the fastest."""
        lengths = [length for length in self.shape if length != 1]
        return lengths[::-1] if self.order == "F" else lengths

    @property
    def is_vector(self) -> bool:
        return len(self.axes) == 1 and self.axes[0] > 0

    @property
    def is_two_vectors(self) -> bool:
        return len(self.axes) == 2 and min(self.axes) == 2

    def __str__(self) -> str:
        words = filter(None, [" x ".join(map(str, self.shape)), self.kind])
        return f"{self.name[:64]!r} ({' '.join(words)})"


def capture_among(path: Path, container: str, arrays: Sequence[Array]) -> Capture:
    """The one IQ signal in `arrays`, with the rate and frequency that scalars beside it give."""
    signals = _signals(arrays)
    if len(signals) != 1:
        shown = [array for signal in signals for array in signal] or arrays
        listed = ", ".join(map(str, shown[:_MOST_LISTED])) + ", ..." * (len(shown) > _MOST_LISTED)
        raise InputError(
            f"{path} holds {len(signals) or 'no'} IQ vectors. It has {listed or 'no variables'}. "
            "Save one complex vector, or two real ones named I and Q, outside any struct. Join a "
            "matrix of frames into one vector first."
        )
    capture = capture_of(path, container, signals[0])
    scalars = {a.name.lower(): a for a in arrays if a.kind == "real" and not a.axes}
    capture.sample_rate, capture.frequency = (
        next((_scalar(scalars[name]) for name in names if name in scalars), None)
        for names in (_RATES, _FREQUENCIES)
    )
    return capture


def capture_of(path: Path, container: str, signal: Sequence[Array]) -> Capture:
    """`signal` is a vector, two vectors in one array, or the arrays of I and of Q."""
    first = signal[0]
    require(first.axes == signal[-1].axes, f"{path}: I and Q differ in length.")
    length, planes = max(first.axes, default=1), [plane for a in signal for plane in a.planes()]
    if first.is_two_vectors and first.axes[1] == 2:  # the two alternate
        streams = [_stream(plane, 2, 0, length) for plane in planes]
    elif first.is_two_vectors and first.kind == "real":
        streams = [_stream(planes[0], 1, start, length) for start in (0, length)]
    else:
        streams = [_stream(plane, 1, 0, length) for plane in planes]
    capture = Capture(path, f"{container}/c{first.datatype}", tuple(streams))
    if first.is_two_vectors:
        capture.warnings.append(
            f"{path} holds two real vectors; they are read as I, then Q."
            if first.kind == "real"
            else f"{path} has 2 channels; the first is read."
        )
    if capture.samples < length:
        capture._mark_truncated(f"its header promises {length:,} samples")
    return capture


def _signals(arrays: Sequence[Array]) -> list[tuple[Array, ...]]:
    """The candidates of the plainest kind that there is."""
    real = {array.name.lower(): array for array in arrays if array.kind == "real"}
    real = {name: array for name, array in real.items() if array.is_vector}
    pairs = {
        (name, partner)
        for name in real
        for i, q in _MARKS
        for partner in (q + name.removeprefix(i), name.removesuffix(i) + q)
        if partner in real and len(partner) - len(q) == len(name) - len(i)
    }
    kinds: list[list[tuple[Array, ...]]] = [
        [(array,) for array in arrays if array.kind == "complex" and array.is_vector],
        [(real[i], real[q]) for i, q in sorted(pairs)],
        [(array,) for array in arrays if array.kind == "complex" and array.is_two_vectors],
        [(array,) for array in arrays if array.kind == "real" and array.is_two_vectors],
    ]
    return next(filter(None, kinds), [])


def _stream(plane: Plane, elements: int, start: int, length: int) -> ByteStream:
    """Up to `length` samples of `elements` elements each, from sample `start`."""
    width = elements * plane.width
    size = width * plane.coding.dtype.itemsize
    there = min(plane.size, plane.data.size - plane.offset) // size - start
    span = (plane.offset + start * size, max(min(length, there), 0))
    return ByteStream(plane.data, plane.coding, width, (span,))


def _scalar(array: Array) -> float | None:
    plane = array.planes()[0]
    stream = _stream(plane._replace(coding=Coding(plane.coding.dtype)), 1, 0, 1)
    value = float(stream.read(0, 1)[0, 0]) if stream.samples else math.nan
    return value if math.isfinite(value) else None
