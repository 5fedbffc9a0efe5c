"""Stereo WAV and RF64 files, with I on the left and Q on the right."""

import re
import struct
from pathlib import Path

import numpy as np

from oac_blocks.errors import InputError, require
from oac_blocks.iq.capture import Capture
from oac_blocks.iq.storage import INT24, Bytes, ByteStream, Coding

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_CODINGS = {
    (_PCM, 8): Coding(np.dtype("u1"), 128.0, 128.0),
    (_PCM, 16): Coding.of("<i2"),
    (_PCM, 24): Coding.of(INT24),
    (_PCM, 32): Coding.of("<i4"),
    (_FLOAT, 32): Coding.of("<f4"),
    (_FLOAT, 64): Coding.of("<f8"),
}
# What recorders write for a length that they do not know yet, or cannot hold.
_UNKNOWN_LENGTHS = (0, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)
_MAX_CHUNKS = 1000


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def open_wav(path: Path) -> Capture:
    data = Bytes.open(path)
    chunks, at = _chunks(data, 12)
    require(
        len(chunks.get(b"fmt ", b"")) >= 16 and data.read(at, 4) == b"data" and at + 8 <= data.size,
        f"{path} has a damaged or truncated WAV header. Copy or record it again.",
    )
    tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunks[b"fmt "])
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(chunks[b"fmt "][24:26], "little")
    require(
        channels == 2,
        f"{path} is {'mono audio' if channels == 1 else f'audio with {channels} channels'}, not "
        "IQ, which has two channels. Record the baseband (IQ) signal, not the demodulated sound.",
    )
    if (tag, bits) not in _CODINGS:
        raise InputError(f"{path} is compressed audio (type {tag}, {bits} bits). Save it as PCM.")
    declared, start = int.from_bytes(data.read(at + 4, 4), "little"), at + 8
    if declared == 0xFFFFFFFF and len(chunks.get(b"ds64", b"")) >= 16:
        declared = int.from_bytes(chunks[b"ds64"][8:16], "little")
    length, after = _true_length(data, start, declared)
    coding, size = _CODINGS[tag, bits], bits // 4
    stream = ByteStream(data, coding, 2, ((start, length // size),))
    frequency = _frequency((after | chunks).get(b"auxi", b""))
    capture = Capture(path, f"wav/c{coding.name}", (stream,), float(rate), frequency)
    if declared > length and declared not in _UNKNOWN_LENGTHS:
        capture._mark_truncated(f"its header promises {declared // size:,} samples")
    elif length % size:
        capture._mark_truncated("it ends in the middle of a sample")
    elif declared != length:
        capture.warnings.append(f"The length in the header of {path} is wrong; all of it is read.")
    if rate <= 48_000 and frequency is None:
        capture.warnings.append(f"{path} may be stereo sound; its channels are read as I and Q.")
    return capture


def _chunks(data: Bytes, at: int) -> tuple[dict[bytes, bytes], int]:
    """The chunks from `at` up to the samples or to anything else, and where they end."""
    chunks = {}
    for _ in range(_MAX_CHUNKS):
        head = data.read(at, 8)
        name, size = head[:4], int.from_bytes(head[4:], "little")
        if name == b"data" or not re.fullmatch(rb"[\w ]{4}", name) or at + 8 + size > data.size:
            break
        chunks[name] = data.read(at + 8, min(size, 1 << 14))
        at += 8 + size + size % 2
    return chunks, at


def _true_length(data: Bytes, start: int, declared: int) -> tuple[int, dict[bytes, bytes]]:
    """The samples' length in bytes, and the chunks after them. Past 4 GB the field wraps."""
    for length in range(declared, data.size - start + 1, 1 << 32):
        after, end = _chunks(data, start + length + length % 2)
        if end >= data.size:
            return length, after
    # A finished file whose RIFF length agrees has only a tag or padding after its samples.
    riff_end = 8 + int.from_bytes(data.read(4, 4), "little")
    if declared and start + declared <= riff_end <= data.size < start + declared + 4096:
        return declared, {}
    return data.size - start, {}


def _frequency(auxi: bytes) -> float | None:
    """SDR Console writes XML; the others follow SpectraVue: two times, then the frequency."""
    text = auxi.replace(b"\0", b"")
    if b"<?xml" in text[:12]:
        match = re.search(rb'RadioCenterFreq="(\d{1,12})"', text)
        return float(match[1]) if match else None
    return float(int.from_bytes(auxi[32:36], "little")) or None
