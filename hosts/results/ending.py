"""Closes a run folder truthfully, however the work in it ended."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hosts.results.run_log import RunLog
from hosts.results.summary import Summary
from oac_blocks.errors import RunError


@contextmanager
def ending(
    run_log: RunLog, abandon: Callable[[], None], ended: Callable[[Summary], None]
) -> Iterator[None]:
    """`abandon` marks the rows that are left after an early end. `ended` gets the summary."""
    try:
        yield
    except BaseException as error:
        interrupted, failure = not isinstance(error, Exception), str(error) or type(error).__name__
        if isinstance(error, OSError):
            failure = (
                f"Cannot write to {run_log.place}: {error.strerror}. Make room, or set "
                "run.record = false or run.max_record_mb."
            )
        try:
            abandon()
        finally:
            if interrupted:
                ended(run_log.finish("interrupted", "Interrupted."))
            else:
                ended(run_log.finish("failed", failure))
        if isinstance(error, OSError):
            raise RunError(failure) from error
        raise
    ended(run_log.finish("complete"))
