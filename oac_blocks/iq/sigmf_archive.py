"""Finds the recording in a SigMF archive. No member is ever written under its own name."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from oac_blocks.errors import InputError, require
from oac_blocks.iq.capture import Capture
from oac_blocks.iq.sigmf_meta import MAX_BYTES
from oac_blocks.iq.sigmf_recording import META, open_recording
from oac_blocks.iq.storage import BLOCK_BYTES, Bytes

_MAX_MEMBERS = 10_000
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError)
_Members = dict[str, Callable[[], Bytes]]


def is_archive(path: Path, head: bytes) -> bool:
    """Short magic numbers turn up in raw samples, so those count only with a fitting name."""
    suffixes = {suffix.lower() for suffix in path.suffixes[-2:]}
    packed = head.startswith((b"\x1f\x8b", b"\xfd7zXZ", b"BZh", b"PK\x03\x04"))
    named = bool(suffixes & {".sigmf", ".tar", ".tgz", ".zip"})
    return head[257:262] == b"ustar" or (packed and named) or path.suffix.lower() == ".sigmf"


def open_archive(path: Path, head: bytes) -> Capture:
    try:
        if head.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(path) as zipped:
                return _open(path, _zip_members(path, zipped))
        with tarfile.open(path) as tar:
            return _open(path, _tar_members(path, tar, head[257:262] == b"ustar"))
    except InputError:
        raise
    except (*_DAMAGE, ValueError, RuntimeError) as error:
        raise InputError(
            f"{path} is not a readable SigMF archive: it is damaged, truncated or of another "
            "kind. Copy it again."
        ) from error


def _open(path: Path, members: _Members) -> Capture:
    for name in members:
        require(
            not name.startswith("/") and ".." not in PurePosixPath(name).parts,
            f"{path} has a member outside its own folder, {name[:80]!r}. Pack it again.",
        )
    # macOS adds a hidden ._ twin of every file.
    metas = [PurePosixPath(name) for name in members if name.lower().endswith(META)]
    metas = [meta for meta in metas if not meta.name.startswith("._")]
    require(bool(metas), f"{path} has no {META} file: it is truncated, or not a SigMF archive.")
    require(len(metas) == 1, f"{path} holds {len(metas)} recordings. Unpack it and name one.")
    by_path = {PurePosixPath(name): opener for name, opener in members.items()}

    def beside(name: str) -> Bytes | None:
        opener = by_path.get(metas[0].parent / name)
        return opener() if opener else None

    return open_recording(path, metas[0].name, by_path[metas[0]]().read(0, MAX_BYTES), beside)


def _zip_members(path: Path, zipped: zipfile.ZipFile) -> _Members:
    def opener(name: str) -> Callable[[], Bytes]:
        return lambda: Bytes.unpacked(_blocks(zipped.open(name), False), path)

    return {name: opener(name) for name in zipped.namelist()}


def _tar_members(path: Path, tar: tarfile.TarFile, plain: bool) -> _Members:
    def opener(member: tarfile.TarInfo) -> Callable[[], Bytes]:
        if plain and not member.issparse():
            return lambda: Bytes.open(path, member.offset_data, member.size)
        return lambda: Bytes.unpacked(_blocks(tar.extractfile(member), cut), path, member.size)

    members, cut = {}, False
    try:
        for count, member in enumerate(tar):
            require(count < _MAX_MEMBERS, f"{path} has over {_MAX_MEMBERS:,} members. Unpack it.")
            if member.isfile():
                members[member.name] = opener(member)
    except (tarfile.ReadError, EOFError):
        cut = True
    return members


def _blocks(file: IO[bytes] | None, cut: bool) -> Iterator[bytes]:
    """A member's bytes; in an archive that is known to be `cut`, as many as there are."""
    try:
        while file and (block := file.read(BLOCK_BYTES // 64)):
            yield block
    except (tarfile.ReadError, EOFError):
        if not cut:
            raise
