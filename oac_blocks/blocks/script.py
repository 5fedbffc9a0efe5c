"""Makes a script that Companion generated fail as `oac` does: one message, and an exit status."""

import atexit
import logging
import os
import sys
import traceback
from types import TracebackType

from oac_blocks.blocks.base import failure_listeners
from oac_blocks.errors import InputError, RunError

_statuses: list[int] = []


def report_failures(module_name: str) -> None:
    """Acts in the main program alone, and so not in Companion, which runs the same imports."""
    if module_name != "__main__" or _report in failure_listeners:
        return
    failure_listeners.append(_report)
    sys.excepthook = _uncaught
    atexit.register(_exit)
    log = logging.getLogger("oac")
    log.setLevel(logging.INFO)
    log.addHandler(logging.StreamHandler())


def _report(error: BaseException) -> None:
    _statuses.append(2 if isinstance(error, InputError) else 1)
    if isinstance(error, InputError | RunError):
        print(f"oac: {error}", file=sys.stderr)
    else:
        traceback.print_exception(error)


def _uncaught(kind: type, error: BaseException, trace: TracebackType | None) -> None:
    _report(error)


def _exit() -> None:
    # The generated `main` cannot be made to return a status. Later handlers have run by now.
    if _statuses:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(_statuses[0])
