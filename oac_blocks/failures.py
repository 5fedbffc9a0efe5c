"""Puts an unexpected exception into one line, with its place in the user's plug-in."""

import traceback
from pathlib import Path

from oac_blocks.errors import InputError, RunError

#: The source files of the plug-ins that this process has loaded.
plugin_files: set[str] = set()


def is_from_plugin(error: BaseException) -> bool:
    """Whether `error` was raised in a plug-in's code, or in something that it called."""
    return not isinstance(error, KeyboardInterrupt) and bool(_plugin_frames(error))


def quoted(error: BaseException, with_text: bool = True) -> str:
    """As in "KeyError: 3 (mine.py, line 14, in encode)". The place is given if it is a plug-in."""
    words = type(error).__name__
    if isinstance(error, SystemExit):
        words = f"sys.exit({error.code!r})" if with_text and error.args else "sys.exit()"
    elif with_text and str(error):
        words += f": {error}"
    return words + _place(_plugin_frames(error))


def explained(error: BaseException) -> InputError | RunError:
    """`error` if it is one of our own messages; else a `RunError` that describes it."""
    if isinstance(error, InputError | RunError) and not is_from_plugin(error):
        return error
    if is_from_plugin(error):
        failure = RunError(f"The plug-in failed: {quoted(error)}.")
    else:
        place = _place(traceback.extract_tb(error.__traceback__))
        failure = RunError(f"Unexpected failure: {quoted(error)}{place}.")
    failure.__cause__ = error
    return failure


def without_values(error: BaseException) -> str:
    """What a node that holds private values may say of `error`.

    The text of an exception that is not ours can quote anything, so only its type and place are
    given. Our own messages that follow from one quote it, and are left out too.
    """
    cause = error
    while isinstance(cause, InputError | RunError) and not is_from_plugin(cause):
        if cause.__cause__ is None:
            return str(error)
        cause = cause.__cause__
    if isinstance(cause, OSError) and not is_from_plugin(cause):
        return str(error)  # of a radio or a file, and never of a value
    return (
        f"It failed with {quoted(cause, with_text=False)}. The message could quote its values, "
        "so it is shown on that host alone."
    )


def _place(frames: list[traceback.FrameSummary]) -> str:
    """Where the innermost of `frames` is."""
    if not frames:
        return ""
    return f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno}, in {frames[-1].name})"


def _plugin_frames(error: BaseException) -> list[traceback.FrameSummary]:
    frames = traceback.extract_tb(error.__traceback__)
    return [frame for frame in frames if frame.filename in plugin_files]
