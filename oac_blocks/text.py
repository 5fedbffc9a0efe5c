"""Opens text files in whatever encoding an editor or a spreadsheet saved them."""

import codecs
import io
import re
import stat
from collections.abc import Iterator
from pathlib import Path

from oac_blocks.errors import InputError, require

MAX_LINE_CHARACTERS = 4_000_000
#: What a file that is not Unicode is read as. Digits and separators are the same in every code
#: page, so a wrong choice can only make a name fail to match.
LEGACY = "cp1252"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "a workbook or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "an Office document"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"{\\rtf", "rich text"),
    (b"%PDF", "a PDF"),
    (b"MATLAB 5", "a MATLAB file"),
    (b"MATLAB 7", "a MATLAB file"),
)


def first_bytes(path: Path, count: int = 4096) -> bytes:
    """The start of a regular file."""
    try:
        require(stat.S_ISREG(path.stat().st_mode), f"{path} is not a file. Name a saved file.")
        with path.open("rb") as file:
            return file.read(count)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {cause}. Check the path.") from error


def detect_encoding(path: Path, declared: str | None = None) -> str:
    """What a byte-order mark says, else `declared`, else what the bytes show."""
    head = first_bytes(path)
    for magic, kind in _NOT_TEXT:
        require(not head.startswith(magic), f"{path} is {kind}. Save it as plain text.")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if declared is not None:
        try:
            io.TextIOWrapper(io.BytesIO(), declared)
        except (LookupError, ValueError):
            raise InputError(
                f"input.encoding: {declared!r} is not an encoding. Try utf-8 or cp1252."
            ) from None
        return declared
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    is_text = head.rstrip(b"\0").count(0) <= max(len(head) // 500, 1)
    require(is_text, f"{path} is not a text file. Save it as plain text.")
    return "utf-8" if _is_utf8(path) else LEGACY


def read_lines(path: Path, encoding: str) -> Iterator[str]:
    """The lines, each ending in one line feed whatever ended it in the file."""
    errors = {LEGACY: "surrogateescape", "utf-8": "replace"}.get(encoding, "strict")
    try:
        with path.open(encoding=encoding, errors=errors, newline="") as file:
            after_return = False
            while line := file.readline(MAX_LINE_CHARACTERS):
                if len(line) == MAX_LINE_CHARACTERS:
                    raise InputError(f"{path} has a line of over {len(line):,} characters.")
                # CR CR LF, which a text-mode CSV writer leaves on Windows, is one line end.
                if not (after_return and line == "\r\n"):
                    yield line.lstrip("\ufeff").rstrip("\r\n\x1a\0") + "\n"
                after_return = line.endswith("\r")
    except UnicodeError as error:
        raise InputError(f"{path} is not valid {encoding} text. Save it as UTF-8.") from error


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> str:
    """The text of a small file."""
    size = len(first_bytes(path, max_bytes + 1))
    require(size <= max_bytes, f"{path} is over the limit of {max_bytes:,} bytes.")
    text = "".join(read_lines(path, detect_encoding(path, encoding)))
    return text.encode(errors="replace").decode()


def _is_utf8(path: Path) -> bool:
    """A stray byte among good UTF-8 does not make it a code page."""
    good = bad = 0
    with path.open(encoding="utf-8", errors="surrogateescape") as file:
        while good + bad < 1000 and (text := file.read(1 << 16)):
            if not text.isascii():
                bad += len(re.findall("[\udc80-\udcff]", text))
                good += len(re.findall("[^\0-\x7f\udc80-\udcff]", text))
    return good >= bad
