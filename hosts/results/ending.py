"""Closes a run folder truthfully, however the work in it ended."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hosts.results.run_log import RunLog
from hosts.results.summary import Summary
from oac_blocks.errors import RunError
from oac_blocks.failures import explained, is_from_plugin

#: A full disk, a full quota, and a limit on the size of a file.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def ending(
    run_log: RunLog, abandon: Callable[[], None], ended: Callable[[Summary], None]
) -> Iterator[None]:
    """`abandon` marks the rows that are left after an early end. `ended` gets the summary."""
    try:
        yield
    except BaseException as error:
        failure = _failure(error, run_log.place)
        try:
            abandon()
        finally:
            if failure is None:
                ended(run_log.finish("interrupted", "Interrupted."))
            else:
                ended(run_log.finish("failed", str(failure)))
        # A fault of our own keeps its traceback.
        if failure not in (None, error) and (isinstance(error, OSError) or is_from_plugin(error)):
            raise RunError(str(failure)) from error
        raise
    ended(run_log.finish("complete"))


def _failure(error: BaseException, place: Path) -> Exception | None:
    """What to tell the user of `error`; None if it is an interruption."""
    if is_from_plugin(error):
        return explained(error)
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        return RunError(
            f"Cannot write to {place}: {error.strerror}. Make room, or set run.record = false or "
            "run.max_record_mb."
        )
    if isinstance(error, OSError) and error.filename:
        return RunError(f"Cannot use {error.filename}: {error.strerror}.")
    return explained(error) if isinstance(error, Exception) else None
