"""Parses a SigMF metadata file, forgiving the ways in which real ones break the rules."""

import json
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import msgspec

from oac_blocks.errors import InputError

MAX_BYTES = 1 << 30
_Count = Annotated[int, msgspec.Meta(ge=0)]


def _core(name: str) -> str:
    return f"core:{name}"


class Global(msgspec.Struct, rename=_core):
    """The fields that we read of SigMF's `global` object."""

    datatype: str
    sample_rate: float | None = None
    num_channels: Annotated[int, msgspec.Meta(ge=1, le=64)] = 1
    offset: _Count = 0
    sha512: str | None = None
    dataset: str | None = None
    trailing_bytes: _Count = 0
    metadata_only: bool = False
    frequency: float | None = None
    rx_bits: int | None = msgspec.field(default=None, name="sdrangel:rx_bits")


class Segment(msgspec.Struct, rename=_core):
    """One entry of SigMF's `captures`."""

    sample_start: _Count = 0
    header_bytes: _Count = 0
    global_index: int | None = None
    frequency: float | None = None
    datetime: Any = None
    sample_rate: float | None = None  # against the rules, which make it global
    sdrangel_rate: float | None = msgspec.field(default=None, name="sdrangel:sample_rate")

    @property
    def rate(self) -> float | None:
        return self.sdrangel_rate or self.sample_rate

    @property
    def seconds(self) -> float | None:
        whole, _, fraction = str(self.datetime).rstrip("Zz").partition(".")
        try:
            elapsed = datetime.fromisoformat(whole) - datetime(2000, 1, 1)
            return elapsed.total_seconds() + float(f"0.{fraction}")
        except (ValueError, TypeError):
            return None


class Annotation(msgspec.Struct, rename=_core, gc=False):
    """One entry of SigMF's `annotations`."""

    sample_start: float | None = None
    sample_count: float | None = None


class Meta(msgspec.Struct):
    """The fields of a SigMF document that locate its samples.

    The rest stay unparsed, to save memory.
    """

    top: Global = msgspec.field(name="global")
    captures: list[Segment] | None = None
    annotations: list[Annotation] | None = None


def parse_meta(text: bytes, path: Path) -> tuple[Meta, bytes, bool]:
    """The fields, the document as strict JSON, and whether its end had been cut off."""
    cut = False
    try:
        try:
            return msgspec.json.decode(text, type=Meta, strict=False), text, cut
        except (msgspec.DecodeError, UnicodeError):
            document, cut = _lenient(text)
        text = msgspec.json.encode(document)
        return msgspec.json.decode(text, type=Meta, strict=False), text, cut
    except (ValueError, msgspec.MsgspecError, RecursionError, OverflowError) as error:
        problem = str(error).replace("`", "") if text.strip() else "it is empty"
        raise InputError(f"{path} is not valid SigMF metadata: {problem}. Correct it.") from error


def _lenient(data: bytes) -> tuple[Any, bool]:
    """Takes a byte-order mark, another encoding, NaN, and a last annotation cut short."""
    text = data.decode(json.detect_encoding(data), "replace")
    try:
        return json.loads(text), False
    except json.JSONDecodeError:
        for kept in (text, text.rpartition("\n")[0]):
            try:
                document = json.loads(kept.rstrip(", \r\n\0").removesuffix("]") + "]}")
            except json.JSONDecodeError:
                continue
            if list(document)[-1] == "annotations":
                return document, True
        raise
