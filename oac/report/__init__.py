"""Reports: one self-contained page for a run, or for several side by side."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

from hosts.experiment.file import load_experiment
from hosts.results.files import replace_file
from hosts.results.folder import EXPERIMENT, REPORT
from oac_blocks.errors import InputError, RunError, require

__all__ = ["report_if_wanted", "write_comparison", "write_report"]

MAX_RUNS = 40

log = logging.getLogger("oac")


def write_report(folder: Path, out: Path | None = None, *, overwrite: bool = False) -> Path:
    """Write a run's page to `out`, or anew to the folder's report.html. No plug-in is run."""
    own = folder / REPORT
    if out is not None:
        _require_free(out, overwrite or os.path.realpath(out) == os.path.realpath(own))
    return _write_run(folder, out or own, run_plugins=False)


def write_comparison(folders: Sequence[Path], out: Path, *, overwrite: bool = False) -> Path:
    """Write one page that compares the runs."""
    require(
        1 <= len(folders) <= MAX_RUNS,
        f"A comparison takes 1 to {MAX_RUNS} runs, not {len(folders):,}. For a long series, use "
        "`oac sweep --air`.",
    )
    _require_free(out, overwrite)
    from oac.report.comparison import comparison_page

    return _save(out, comparison_page(folders))


def report_if_wanted(folder: Path) -> None:
    """Write the page of a run that this process has just made, if its `run.report` is on."""
    try:
        if load_experiment(folder / EXPERIMENT).run.report:
            _write_run(folder, folder / REPORT, run_plugins=True)
    except Exception as error:  # the results are on the disk, and matter more than their page
        log.warning(
            "No report was written: %s The results are unharmed; `oac report %s` tries again.",
            str(error).rstrip(".") + ".",
            folder,
        )


def _write_run(folder: Path, out: Path, run_plugins: bool) -> Path:
    from oac.report.page import run_page

    return _save(out, run_page(folder, run_plugins))


def _require_free(out: Path, overwrite: bool) -> None:
    require(not os.path.isdir(out), f"{out} is a folder. Give --out a file, as in report.html.")  # noqa: PTH112
    if os.path.lexists(out):
        require(overwrite, f"{out} exists. Give another --out, or --overwrite to replace it.")
        require(out.is_file(), f"{out} is not a plain file. Give another --out.")


def _save(out: Path, page: str) -> Path:
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Give another --out.") from error
    try:
        replace_file(out, page.encode(errors="replace"))
    except OSError as error:
        raise RunError(
            f"Cannot write {out}: {error.strerror}. Make room, or give another --out."
        ) from error
    return out
