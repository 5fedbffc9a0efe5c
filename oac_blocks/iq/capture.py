"""An open IQ file, whatever its format."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from oac_blocks.iq.storage import ByteStream


class Gap(NamedTuple):
    """A place in a capture where samples are missing.

    The recorder lost `missing` samples just before `sample`; None if it gives no count.
    """

    sample: int
    missing: int | None


@dataclass
class Capture:
    """An open IQ file of any format, with what it says of its rate and frequency.

    Samples are counted as stored: nothing is put in for `gaps`.

    Attributes:
        format: a raw format such as "cu8", or container and datatype, as in "sigmf/cf32_le".
        sample_rate, frequency: in hertz; None if nothing states them.
        warnings: sentences for the user, on what was assumed or found damaged.
        truncated: whether the file ends before its data does.
    """

    path: Path
    format: str
    _streams: tuple[ByteStream, ...]
    sample_rate: float | None = None
    frequency: float | None = None
    gaps: tuple[Gap, ...] = ()
    warnings: list[str] = field(default_factory=list)
    truncated: bool = False
    metadata_json: bytes | None = None

    @property
    def samples(self) -> int:
        return min(stream.samples for stream in self._streams)

    @cached_property
    def metadata(self) -> dict[str, Any] | None:
        """The SigMF document. It is parsed when first asked for, since it grows with the data."""
        return (
            json.loads(self.metadata_json.decode(errors="replace")) if self.metadata_json else None
        )

    def read(self, start: int, count: int) -> np.ndarray:
        """Complex64 samples from `start`, with full scale 1. Fewer than `count` at the end."""
        if start < 0:
            raise ValueError(f"Sample {start} is before the start of the capture.")
        pairs = self._pairs(start, max(min(count, self.samples - start), 0))
        return np.ascontiguousarray(pairs, np.float32).view(np.complex64)[:, 0]

    def chunks(self, size: int = 1 << 16) -> Iterator[np.ndarray]:
        """All the samples, `size` at a time."""
        for start in range(0, self.samples, size):
            yield self.read(start, size)

    def _pairs(self, start: int, count: int) -> np.ndarray:
        """I and Q (count, 2), at the file's own precision."""
        parts = [stream.read(start, count) for stream in self._streams]
        if len(parts) == 1 and parts[0].shape[1] > 1:
            return parts[0][:, :2]
        quadrature = parts[1] if len(parts) > 1 else np.zeros_like(parts[0])
        return np.hstack([parts[0][:, :1], quadrature[:, :1]])

    def _mark_truncated(self, evidence: str) -> None:
        self.truncated = True
        self.warnings.append(
            f"{self.path} is truncated: {evidence}. The {self.samples:,} samples before the cut "
            "are read."
        )
