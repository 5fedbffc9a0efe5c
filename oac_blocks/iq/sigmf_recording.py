"""SigMF recordings: lays the metadata's segments over the data file, and checks the two agree."""

import hashlib
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from oac_blocks.errors import InputError, require
from oac_blocks.iq.capture import Capture, Gap
from oac_blocks.iq.sigmf_meta import MAX_BYTES, Meta, Segment, parse_meta
from oac_blocks.iq.storage import Bytes, ByteStream, Coding

META, DATA = ".sigmf-meta", ".sigmf-data"
#: Seconds by which segments' timestamps may disagree with their sample counts and mark no gap.
_CLOCK_TOLERANCE = 0.002


def open_pair(path: Path, data_path: Path | None = None) -> Capture:
    """The recording that `path` describes, with its data in `data_path` or wherever it says."""
    require(path.stat().st_size <= MAX_BYTES, f"{path} is over the limit of {MAX_BYTES:,} bytes.")

    def beside(name: str) -> Bytes | None:
        found = data_path or path.parent / name
        return Bytes.open(found) if found.is_file() else None

    return open_recording(path, path.name, path.read_bytes(), beside)


def open_recording(
    path: Path, meta_name: str, text: bytes, beside: Callable[[str], Bytes | None]
) -> Capture:
    """`beside` opens a file next to the metadata, or gives None if there is none."""
    meta, text, meta_is_cut = parse_meta(text, path)
    top, datatype = meta.top, meta.top.datatype.strip().lower()
    own_name = meta_name[: -len(META)] + (DATA.upper() if meta_name[-1].isupper() else DATA)
    name = top.dataset or own_name
    require(
        not any(mark in name for mark in "/\\\0") and len(name) < 256,
        f"{path}: core:dataset must name a file in the same folder, not {name[:80]!r}.",
    )
    data = beside(name) or beside(own_name)
    if data is None:
        require(not top.metadata_only, f"{path} is metadata only: it has no data file of samples.")
        raise InputError(f"The data file of {path} is missing. Put {name} beside it.")
    try:
        coding = Coding.named(datatype)
    except InputError as error:
        raise InputError(f"{path}: core:datatype {error}") from None
    if top.rx_bits == 24 and coding.name.startswith("i32"):
        coding = Coding(coding.dtype, 2.0**23)
    width = top.num_channels * (2 if datatype[0] == "c" else 1)
    segments = sorted(meta.captures or [Segment()], key=lambda segment: segment.sample_start)
    # Indices count from core:offset, but some writers count from the start of the file.
    offset = top.offset if segments[0].sample_start >= top.offset else 0
    size = width * coding.dtype.itemsize
    spans, left_over = _spans(segments, offset, size, data.size - top.trailing_bytes)
    capture = Capture(
        path,
        f"sigmf/{datatype[0]}{coding.name}",
        (ByteStream(data, coding, width, spans),),
        top.sample_rate or segments[0].rate,
        top.frequency if segments[0].frequency is None else segments[0].frequency,
        metadata_json=text,
    )
    gaps = _gaps(segments, offset, capture.sample_rate)
    capture.gaps = tuple(gap for gap in gaps if 0 < gap.sample < capture.samples)
    capture.warnings += _notes(path, meta, datatype, meta_is_cut)
    if changed := next((s for s in segments if s.rate and s.rate != capture.sample_rate), None):
        capture.warnings.append(
            f"{path} changes its sample rate to {changed.rate:.10g} at sample "
            f"{changed.sample_start - offset:,}. One rate is used throughout, so times and "
            "frequencies from there on are wrong. Record each rate apart."
        )
    ends = ((note.sample_start or 0) + (note.sample_count or 0) for note in meta.annotations or ())
    described = max(max(ends, default=0), segments[-1].sample_start) - offset
    intact = bool(top.sha512) and _sha512(data) == str(top.sha512).strip().lower()
    if left_over or data.is_cut:
        capture._mark_truncated(
            "it ends in the middle of " + ("a sample" if left_over else "its data")
        )
    elif described > capture.samples and not intact:
        capture._mark_truncated(f"its metadata describes {described:,.0f} samples")
    require(
        intact or not top.sha512 or capture.truncated or not capture.samples,
        f"The data of {path} does not match its SHA-512 hash (checksum): it was changed, damaged "
        "or cut short. Copy it again, or remove core:sha512 from the metadata to read it as it is.",
    )
    return capture


def _spans(
    segments: list[Segment], offset: int, size: int, end: int
) -> tuple[tuple[tuple[int, int], ...], int]:
    """Each segment's place in the file, after its own header; and the bytes of a partial sample."""
    spans, at, start = [], 0, 0
    for segment in segments:
        count = segment.sample_start - offset - start
        if at + count * size > end:
            break
        spans.append((at, count))
        at, start = at + count * size + segment.header_bytes, start + count
    count, left_over = divmod(max(end - at, 0), size)
    return (*spans, (at, count)), left_over


def _gaps(segments: list[Segment], offset: int, rate: float | None) -> list[Gap]:
    gaps = []
    for before, after in pairwise(segments):
        stored, at = after.sample_start - before.sample_start, after.sample_start - offset
        if after.global_index is not None:
            index = before.sample_start if before.global_index is None else before.global_index
            if missing := after.global_index - index - stored:
                gaps.append(Gap(at, missing if missing > 0 else None))
        elif rate and (early := before.seconds) is not None:
            late = after.seconds
            if late is not None and abs(late - early - stored / rate) > _CLOCK_TOLERANCE:
                gaps.append(Gap(at, None))
    return gaps


def _notes(path: Path, meta: Meta, datatype: str, meta_is_cut: bool) -> list[str]:
    channels, is_real = meta.top.num_channels, datatype[0] == "r"
    frequencies = {segment.frequency for segment in meta.captures or ()} - {None}
    notes = {
        "has one real channel; it is read as I, with Q zero": is_real and channels == 1,
        f"has {channels} real channels; the first two are read as I and Q": is_real
        and channels > 1,
        f"has {channels} channels; the first is read": not is_real and channels > 1,
        "changes frequency; the first one is reported": len(frequencies) > 1,
        "gives no byte order; little-endian is assumed": not datatype.endswith(("8", "_le", "_be")),
        "has truncated metadata; its whole annotations are read": meta_is_cut,
    }
    return [f"{path} {note}." for note, holds in notes.items() if holds]


def _sha512(data: Bytes) -> str:
    digest = hashlib.sha512()
    for block in data.blocks():
        digest.update(block)
    return digest.hexdigest()
