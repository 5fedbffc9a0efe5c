"""The live view of a run on a terminal, and the log lines that scroll above it."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from hosts.progress import Progress, Watcher
from oac.commands.options import errors

_MOST_ROWS = 20


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        errors.print(record.getMessage())


@contextmanager
def logging_lines(level: int = logging.INFO) -> Iterator[None]:
    """Print the log on standard error, from `level` up."""
    log, lines = logging.getLogger("oac"), _Lines()
    earlier = log.level
    log.addHandler(lines)
    log.setLevel(level)
    try:
        yield
    finally:
        log.removeHandler(lines)
        log.setLevel(earlier)


@contextmanager
def watching() -> Iterator[Watcher | None]:
    """Log to standard error. On a terminal, also give a watcher that draws there."""
    with logging_lines():
        if not errors.is_terminal:
            yield None
            return
        latest = [Progress("Starting")]
        with Live(
            console=errors,
            transient=True,
            redirect_stdout=False,
            get_renderable=lambda: view(latest[0]),
        ):
            yield lambda progress: latest.__setitem__(0, progress)


def view(progress: Progress) -> RenderableType:
    head = Table.grid(padding=(0, 2))
    cells: list[RenderableType] = [Text(progress.stage, "bold")]
    if progress.values:
        count = f"{progress.done:,} of {progress.values:,} values, {progress.resent:,} resent"
        cells += [ProgressBar(progress.values, progress.done, 20), Text(count)]
    head.add_row(*cells)
    if not progress.nodes:
        return head
    table = Table("Node", "Lock", "SNR", "Phase error", "Slips", box=None, pad_edge=False)
    # With too many to show, those in trouble come first.
    worst = sorted(enumerate(progress.nodes), key=lambda row: row[1].state == "locked")
    for node, row in sorted(worst[:_MOST_ROWS]):
        heard = not math.isnan(row.snr_db)
        table.add_row(
            str(node),
            Text(row.state, "green" if row.state == "locked" else "yellow"),
            f"{row.snr_db:.1f} dB" if heard else "",
            f"{row.phase_error_deg:.1f}°" if heard else "",
            str(row.slips),
        )
    more = len(progress.nodes) - _MOST_ROWS
    return Group(head, table, *([Text(f"and {more} more")] if more > 0 else []))
