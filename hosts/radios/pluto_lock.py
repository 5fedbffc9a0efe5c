"""Keeps two programs on one computer from using one radio.

A Pluto lets several network clients share it without an error, and each spoils the other's stream.
"""

import fcntl
import hashlib
import os
from contextlib import suppress
from pathlib import Path

from oac_blocks.errors import RunError

# The same for every user, which TMPDIR is not.
_FOLDER = Path("/tmp")


class RadioLock:
    """An exclusive lock on a serial number. The system releases it if the process dies."""

    def __init__(self, serial: str, uri: str) -> None:
        self._path = _FOLDER / f"oac-radio-{hashlib.sha256(serial.encode()).hexdigest()[:16]}.lock"
        self._file: int | None = None
        try:
            while self._file is None:
                self._file = self._acquire()
        except BlockingIOError:
            raise RunError(
                f"The radio {uri}, serial {serial}, is in use{self._holder()}. Another program "
                "has it open, or two URIs lead to the one radio. Close that program, or give each "
                "host a radio of its own."
            ) from None
        except OSError as error:
            raise RunError(
                f"The radio {uri} cannot be locked: {self._path}: {error.strerror}. Remove that "
                f"file, or make {_FOLDER} writable."
            ) from None

    def release(self) -> None:
        """Safe to call twice."""
        if self._file is not None:
            with suppress(OSError):  # it may be another user's
                self._path.unlink()
            os.close(self._file)
            self._file = None

    def _acquire(self) -> int | None:
        """The locked file, or None if its last holder removed it meanwhile."""
        try:
            file = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o644)
        except PermissionError:  # another user's, which can be locked all the same
            file = os.open(self._path, os.O_RDONLY | os.O_NOFOLLOW)
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(file)
            raise
        if not os.fstat(file).st_nlink:
            os.close(file)
            return None
        with suppress(OSError):
            os.write(file, b"%-10d" % os.getpid())
        return file

    def _holder(self) -> str:
        try:
            return f" by process {int(self._path.read_bytes())}"
        except (OSError, ValueError):
            return ""
