"""Shows how far a long job has come, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

LOG_SECONDS = 10.0


@contextmanager
def shown_progress(console: Console, label: str) -> Iterator[Callable[[int, int], None]]:
    """A function of (done, total): a bar on a terminal, and a line now and then in a log."""
    if console.is_terminal:
        with Progress(console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    last = time.monotonic()

    def log(done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= LOG_SECONDS:
            last = time.monotonic()
            console.print(f"{label}: {done} of {total} steps done")

    yield log
