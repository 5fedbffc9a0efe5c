"""Tells what kind of IQ file a path is, opens it, and checks what all kinds have in common."""

import dataclasses
import math
from pathlib import Path

import numpy as np

from oac_blocks.errors import InputError, require, require_between
from oac_blocks.iq import baseband
from oac_blocks.iq.capture import Capture
from oac_blocks.iq.file_meta import is_file_meta, open_file_meta
from oac_blocks.iq.mat import open_mat
from oac_blocks.iq.names import canonical_format, tuning_in
from oac_blocks.iq.npy import is_npz, open_npy, open_npz
from oac_blocks.iq.npy_header import MAGIC
from oac_blocks.iq.paths import user_path
from oac_blocks.iq.raw import FORMATS, GIVE_FORMAT, open_raw
from oac_blocks.iq.sdriq import is_sdriq, open_sdriq
from oac_blocks.iq.sigmf_archive import is_archive, open_archive
from oac_blocks.iq.sigmf_recording import DATA, META, open_pair
from oac_blocks.iq.signatures import other_kind
from oac_blocks.iq.storage import Coding
from oac_blocks.iq.text import open_text, text_encoding
from oac_blocks.iq.wav import is_wav, open_wav

_SCAN_SAMPLES = 1 << 16
#: Peaks beyond this factor of 1 are rescaled, so that powers fit single precision.
_SCALE_LIMIT = 1e9
_HEAD_BYTES = 4096
#: Suffixes that rule out raw samples, in a file whose first bytes do not say what it is.
_REFUSED = {
    ".npz": "not a NumPy archive, or its header is damaged. Save it with numpy.savez",
    ".bb": "not a MATLAB baseband file, or its header is damaged. Copy it again",
    ".mat": "a MATLAB file of version 4, or damaged. Save it with -v7",
    **dict.fromkeys((".csv", ".tsv"), "not readable as text. Save it again as UTF-8"),
    ".sigmf-collection": "a SigMF collection. Name one of its recordings",
    ".npy": "not a NumPy file, or its header is damaged. Save it with numpy.save",
    ".wav": "not a WAV file, or its header is damaged. If it is raw samples, give --format",
    **dict.fromkeys((".gz", ".xz", ".bz2", ".zst", ".7z"), "compressed. Unpack it first"),
}


def open_capture(
    path: Path | str,
    format: str | None = None,
    sample_rate: float | None = None,
    frequency: float | None = None,
) -> Capture:
    """Open any IQ file, or a folder that holds one SigMF recording.

    `format` is that of a raw file. `sample_rate` and `frequency`, the recorder's centre frequency
    in hertz, override the file's own. Hashes and floats are checked here, in one pass each, so
    that reading cannot fail half-way.
    """
    path = user_path(path)
    if format is not None:
        require(bool(canonical_format(format)), f"{format!r} is not a raw format. {GIVE_FORMAT}")
        format = canonical_format(format)
    if sample_rate is not None:
        require_between("--sample-rate", sample_rate, 1, 1e12)
    if frequency is not None:
        require_between("--frequency", frequency, 1, 1e12)
    try:
        capture = _open(_located(path), format)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if not capture.samples:
        state = "truncated before its first sample" if capture.truncated else "empty"
        raise InputError(f"{path} is {state}: it holds no samples. Record or copy it again.")
    if format is not None and capture.format != format:
        _apply_format(capture, format)
    _settle_tuning(capture, sample_rate, frequency)
    if any(stream.coding.dtype.kind == "f" for stream in capture._streams):
        _check_floats(capture)
    if capture.gaps:
        places = ", ".join(f"{gap.sample:,}" for gap in capture.gaps[:5])
        capture.warnings.append(
            f"{path} marks {len(capture.gaps)} gap(s) in the recording, before sample {places}"
            + (" and more." if len(capture.gaps) > 5 else ".")
        )
    return capture


def _located(path: Path) -> Path:
    if path.is_dir():
        metas = sorted(path.glob(f"*{META}"))
        require(
            len(metas) == 1, f"{path} is a folder with {len(metas)} SigMF recordings. Name a file."
        )
        return metas[0]
    for candidate in (
        path,
        Path(f"{path}{META}"),
        Path(f"{str(path).removesuffix('.sigmf')}{META}"),
    ):
        if candidate.exists():
            require(candidate.is_file(), f"{candidate} is not a file. Save the samples to one.")
            return candidate
    raise InputError(f"Cannot read {path}: no such file. Check the path.")


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _open(path: Path, format: str | None) -> Capture:
    head, suffix = _head(path), path.suffix.lower()
    require(bool(head), f"{path} is empty: it holds no samples. Record or copy it again.")
    meta = path.with_suffix(META.upper() if path.suffix.isupper() and suffix == DATA else META)
    if suffix == META:
        return open_pair(path)
    if suffix == DATA and meta.is_file():
        return open_pair(meta, path)
    if is_npz(path, head):
        return open_npz(path)
    if is_archive(path, head):
        return open_archive(path, head)
    if meta.is_file() and f'"{path.name}"'.encode() in meta.read_bytes():
        return open_pair(meta, path)
    if is_wav(head):
        return open_wav(path)
    if head.startswith(MAGIC):
        return open_npy(path)
    if head.startswith(b"MATLAB ") and (suffix == ".mat" or b"MAT-file" in head[:32]):
        return open_mat(path)
    if head.startswith(baseband.MAGIC):
        return baseband.open_baseband(path)
    if is_sdriq(head) or suffix == ".sdriq":
        return open_sdriq(path)
    if is_file_meta(head):
        if suffix != ".hdr":
            return open_file_meta(path)
        require(path.with_suffix("").is_file(), f"The data file of {path} is missing.")
        return open_file_meta(path.with_suffix(""), path)
    detached = Path(f"{path}.hdr")
    if detached.is_file() and is_file_meta(_head(detached)):
        return open_file_meta(path, detached)
    if kind := other_kind(head):
        raise InputError(f"{path} is {kind}.")
    if suffix != ".sigmf-collection" and (encoding := text_encoding(head)):
        return open_text(path, encoding, format == "pluto")
    if suffix in _REFUSED and not (format and suffix == ".wav"):
        raise InputError(f"{path} is {_REFUSED[suffix]}.")
    require(
        suffix != DATA or format is not None,
        f"{meta} is missing. Put it beside {path.name}, or give --format.",
    )
    return open_raw(path, format)


def _apply_format(capture: Capture, format: str) -> None:
    """A file that states its format overrules --format, except that int16 may be a Pluto's."""
    require(
        all(stream.coding.name == FORMATS[format].name for stream in capture._streams),
        f"{capture.path} says that it is {capture.format}, not {format}. Leave --format out.",
    )
    if format == "pluto":
        capture._streams = tuple(
            dataclasses.replace(stream, coding=FORMATS[format]) for stream in capture._streams
        )


def _settle_tuning(capture: Capture, asked: float | None, frequency: float | None) -> None:
    named_rate, named_frequency = tuning_in(capture.path)
    rates = [rate for rate in (capture.sample_rate, named_rate) if rate is not None]
    stated = next((rate for rate in rates if 1 < rate <= 1e12), None)
    if asked and stated and not math.isclose(asked, stated):
        capture.warnings.append(
            f"{capture.path} states a sample rate of {stated:.10g}; {asked:.10g} is used, as asked."
        )
    capture.sample_rate = float(asked) if asked else stated
    if capture.frequency is None or not math.isfinite(capture.frequency):
        capture.frequency = named_frequency
    if frequency and capture.frequency and not math.isclose(frequency, capture.frequency):
        capture.warnings.append(
            f"{capture.path} states a frequency of {capture.frequency / 1e6:.10g} MHz; "
            f"{frequency / 1e6:.10g} MHz is used, as asked."
        )
    capture.frequency = float(frequency) if frequency else capture.frequency


def _check_floats(capture: Capture) -> None:
    peak, bad, first = 0.0, 0, 0
    for start in range(0, capture.samples, _SCAN_SAMPLES):
        pairs = capture._pairs(start, min(_SCAN_SAMPLES, capture.samples - start))
        highest = float(np.abs(pairs).max())
        if math.isfinite(highest):
            peak = max(peak, highest)
        else:
            rows = np.flatnonzero(~np.isfinite(pairs).all(axis=1))
            first, bad = first if bad else start + int(rows[0]), bad + len(rows)
    require(
        not bad,
        f"{capture.path} has {bad:,} NaN or infinite sample(s), the first at sample {first:,}. "
        "Check its format, or set them to zero.",
    )
    if peak and not 1 / _SCALE_LIMIT < peak < _SCALE_LIMIT:
        capture._streams = tuple(
            dataclasses.replace(stream, coding=Coding(stream.coding.dtype, peak))
            for stream in capture._streams
        )
        capture.warnings.append(
            f"{capture.path} peaks at {peak:.3g}, which is taken as full scale."
        )
    elif peak > 2:
        capture.warnings.append(
            f"{capture.path} peaks at {peak:.4g}, so its full scale is not 1. Levels are against 1."
        )
