"""Files that say what they are and hold no IQ that we read. None may be taken for raw samples."""

import re
import zlib

_UNPACK = "Unpack it first"
_EXPORT = "Export its samples as SigMF or .npy"
_NOT_IQ = "Name the recording itself"
# Each signature has at least 32 fixed bits, so raw samples do not match one by chance.
_SIGNATURES = (
    (rb"PK\x03\x04", f"a zip archive or a workbook. {_UNPACK}, or save the sheet as CSV"),
    (rb"\xfd7zXZ\0", f"compressed with xz. {_UNPACK}"),
    (rb"BZh\d1AY&SY", f"compressed with bzip2. {_UNPACK}"),
    (rb"\x28\xb5\x2f\xfd", f"compressed with zstd. {_UNPACK}"),
    (rb"\x04\x22\x4d\x18", f"compressed with lz4. {_UNPACK}"),
    (rb"7z\xbc\xaf\x27\x1c", f"a 7-Zip archive. {_UNPACK}"),
    (rb"Rar!\x1a\x07", f"a RAR archive. {_UNPACK}"),
    (rb"\x89HDF\r\n\x1a\n", f"an HDF5 file, and not MATLAB's. {_EXPORT}"),
    (rb"BLUE(EEEI|IEEE)", f"a Midas BLUE file. {_EXPORT}"),
    (rb"TDSm", f"a LabVIEW TDMS file. {_EXPORT}"),
    (rb"\{TYPE: ?SM", f"a Rohde & Schwarz waveform. {_EXPORT}"),
    (rb"PAR1\x15", f"a Parquet table. {_EXPORT}"),
    (rb"\x80[\x04\x05]\x95.{4}\0{4}[\x8c}\](]", f"a pickle, which is never loaded. {_EXPORT}"),
    (rb"\x80[\x02\x03](cnumpy|[}\]]q\0)", f"a pickle, which is never loaded. {_EXPORT}"),
    (rb"\xd4\xc3\xb2\xa1|\n\r\r\n.{4}\x4d\x3c", f"a packet capture. {_EXPORT}"),
    (rb"fLaC|OggS|ID3[\x02-\x04]\0", "compressed audio. If it is IQ, convert it to WAV"),
    (rb"RIF[FX]|riff\x2e\x91|FORM.{4}AIF", "a media file, but no plain WAV. Convert it to one"),
    (rb"\x89PNG|\xff\xd8\xff.{3}(JFIF|Exif)|GIF8[79]a", f"a picture. {_NOT_IQ}"),
    (rb"%PDF-|\xd0\xcf\x11\xe0", f"a document. {_NOT_IQ}"),
    (rb"\x7fELF", f"a program. {_NOT_IQ}"),
    (rb"version https://git-lfs", "a Git LFS pointer. Fetch the recording with `git lfs pull`"),
)


def other_kind(head: bytes) -> str | None:
    """What a file that starts with `head` is, and what to do about it; None if it does not say."""
    if head.startswith(b"\x1f\x8b\x08"):  # too short to trust, so what follows must inflate
        try:
            if zlib.decompressobj(wbits=31).decompress(head, 1):
                return f"compressed with gzip. {_UNPACK}"
        except zlib.error:
            return None
    return next((kind for mark, kind in _SIGNATURES if re.match(mark, head, re.DOTALL)), None)
