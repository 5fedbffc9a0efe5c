"""Where a capture's numbers lie in a file, and how they scale. Every format reads through here."""

import bisect
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import IO

import numpy as np

from oac_blocks.errors import InputError, RunError, require

BLOCK_BYTES = 1 << 20
INT24 = np.dtype("V3")


class Bytes:
    """A stretch of an open file, `is_cut` if the file ends inside it. Threads may share it."""

    def __init__(self, file: IO[bytes], offset: int = 0, size: int | None = None) -> None:
        self._file, self._offset = file, offset
        there = max(os.fstat(file.fileno()).st_size - offset, 0)
        self.size = there if size is None else min(size, there)
        self.is_cut = size is not None and size > there
        weakref.finalize(self, file.close)

    @classmethod
    def open(cls, path: Path, offset: int = 0, size: int | None = None) -> "Bytes":
        return cls(path.open("rb", buffering=0), offset, size)

    @classmethod
    def unpacked(cls, blocks: Iterable[bytes], what: Path, size: int | None = None) -> "Bytes":
        """`blocks` in a temporary file that has no name, and so cannot be aimed or left behind."""
        folder = tempfile.gettempdir()
        room = shutil.disk_usage(folder).free * 0.9
        file = tempfile.TemporaryFile()  # noqa: SIM115
        for block in blocks:
            require(
                file.tell() + len(block) < room,
                f"{what} unpacks to more than {folder} has room for. Set TMPDIR to a larger disk.",
            )
            file.write(block)
        file.flush()
        return cls(file, 0, size)

    def read(self, offset: int, count: int) -> bytes:
        """Up to `count` bytes; fewer at the end."""
        stop = min(offset + count, self.size)
        return b"".join(
            os.pread(self._file.fileno(), min(1 << 30, stop - at), self._offset + at)
            for at in range(offset, stop, 1 << 30)
        )

    def blocks(self, offset: int = 0, stop: int | None = None) -> Iterator[bytes]:
        stop = self.size if stop is None else min(stop, self.size)
        for at in range(offset, stop, BLOCK_BYTES):
            yield self.read(at, min(BLOCK_BYTES, stop - at))


@dataclass(frozen=True)
class Coding:
    """How a file stores each I or Q value.

    A stored number n stands for (n - zero) / full_scale.
    """

    dtype: np.dtype
    full_scale: float = 1.0
    zero: float = 0.0

    @classmethod
    def of(cls, dtype: np.dtype | str) -> "Coding":
        """Integers span their type. Unsigned bytes centre on 127.5, as an RTL-SDR's do."""
        dtype = np.dtype(dtype)
        if dtype.kind == "f":
            return cls(dtype)
        half = 2.0 ** (8 * dtype.itemsize - 1)
        return cls(dtype, half, (127.5 if half == 128 else half) if dtype.kind == "u" else 0.0)

    @classmethod
    def named(cls, datatype: str) -> "Coding":
        """From a SigMF datatype. One that omits the byte order is little-endian."""
        match = re.fullmatch(r"[cr](f32|f64|[iu](?:8|16|32))(?:_([lb])e)?", datatype)
        if match is None:
            raise InputError(f"{datatype[:40]!r} is not a SigMF datatype such as cf32_le or cu8.")
        order = ">" if match[2] == "b" else "<"
        return cls.of(f"{order}{match[1][0]}{int(match[1][1:]) // 8}")

    @property
    def name(self) -> str:
        kind, size = self.dtype.kind.replace("V", "i"), self.dtype.itemsize
        order = "" if size == 1 else "_be" if self.dtype.str[0] == ">" else "_le"
        return f"{kind}{8 * size}{order}"

    def decode(self, data: bytes) -> np.ndarray:
        if self.dtype == INT24:
            padded = np.zeros((len(data) // 3, 4), np.uint8)
            padded[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            stored = padded.view("<i4").ravel() >> 8
        else:
            stored = np.frombuffer(data, self.dtype)
        with np.errstate(invalid="ignore"):
            values = stored.astype(np.result_type(stored.dtype, np.float32).newbyteorder("="))
        if self.zero:
            values -= self.zero
        if self.full_scale != 1:
            values /= self.full_scale
        return values


@dataclass(frozen=True)
class ByteStream:
    """A capture's samples, read from their places in a file.

    Samples of `width` numbers each, in `spans` of (byte offset, sample count).
    """

    data: Bytes
    coding: Coding
    width: int
    spans: tuple[tuple[int, int], ...]

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(count for _, count in self.spans)]

    @property
    def samples(self) -> int:
        return self._starts[-1]

    def read(self, start: int, count: int) -> np.ndarray:
        """Floats (count, width)."""
        starts, size = self._starts, self.width * self.coding.dtype.itemsize
        parts, at, stop = [], start, start + count
        while at < stop:
            span = bisect.bisect_right(starts, at) - 1
            taken = min(stop, starts[span + 1]) - at
            parts.append(
                self.data.read(self.spans[span][0] + (at - starts[span]) * size, taken * size)
            )
            at += taken
        data = b"".join(parts)
        if len(data) != count * size:
            raise RunError("A capture became shorter while it was being read. Try again.")
        return self.coding.decode(data).reshape(count, self.width)
