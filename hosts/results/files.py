"""Files that stay whole while they grow, whether the host is killed or the disk fills."""

import os
from pathlib import Path


class GrowingFile:
    """A file that stays valid while it is appended to.

    Each `append` lands whole or not at all, and `tail` always ends the file.
    """

    def __init__(self, path: Path, head: bytes = b"", tail: bytes = b"") -> None:
        self._file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
        self._path, self._tail = path, tail
        self.size = 0
        self.append(head)

    def append(self, data: bytes | memoryview) -> None:
        whole, done = memoryview(bytes(data) + self._tail if self._tail else data), 0
        try:
            while done < len(whole):
                done += os.pwrite(self._file, whole[done:], self.size + done)
        except OSError as error:
            os.ftruncate(self._file, self.size + len(self._tail))
            os.pwrite(self._file, self._tail, self.size)
            raise OSError(error.errno, error.strerror, str(self._path)) from None
        self.size += len(data)

    def close(self) -> None:
        if self._file >= 0:
            os.close(self._file)
            self._file = -1


def replace_file(path: Path, data: bytes) -> None:
    """Write the file anew. Until that succeeds, the old one stands."""
    draft = path.with_name(f".{path.name}.new")
    try:
        draft.unlink(missing_ok=True)  # a link of that name must not be followed
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
