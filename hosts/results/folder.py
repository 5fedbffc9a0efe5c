"""Claims a folder for results, and names a run's files."""

import itertools
import os
import time
from collections.abc import Iterable
from pathlib import Path

from oac_blocks.errors import InputError, require

EXPERIMENT = "experiment.toml"
RESULTS = "results.csv"
FRAMES = "frames.csv"
SUMMARY = "summary.json"
SIGNAL = "signal.npz"
META = "capture.sigmf-meta"
DATA = "capture.sigmf-data"
REPORT = "report.html"
#: Space that is held during a run, so that a full disk still takes the summary.
RESERVE = ".reserve"

_OF_A_RUN = (EXPERIMENT, RESULTS, FRAMES, SUMMARY, SIGNAL, META, DATA, REPORT, RESERVE)


def require_free(out: Path | None, overwrite: bool, names: Iterable[str] = _OF_A_RUN) -> None:
    """Refuse, before any work, a folder that cannot take `names`. Nothing is created."""
    if out is None:
        return
    try:
        nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    except OSError as error:
        raise InputError(f"Cannot use {out}: {error.strerror}. Give another --out.") from error
    require(nearest.is_dir(), f"{nearest} is a file. Give --out a folder.")
    require(os.access(nearest, os.W_OK), f"Cannot write in {nearest}. Give another --out.")
    for path in (out / name for name in names):
        require(not path.is_dir(), f"{path} is a folder. Give another --out.")
        require(
            overwrite or not os.path.lexists(path),
            f"{path} exists. Give another --out, or --overwrite to replace it.",
        )


def claim(out: Path | None, overwrite: bool, kind: str = "run") -> Path:
    """An empty place for a run's files: `out`, or a new folder under `runs`."""
    require_free(out, overwrite)
    try:
        if out is None:
            return fresh(kind)
        out.mkdir(parents=True, exist_ok=True)
        for name in _OF_A_RUN if overwrite else ():
            (out / name).unlink(missing_ok=True)
        (out / RESERVE).touch(exist_ok=False)  # fails if another run has just claimed it
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename}: {error.strerror}. Give another --out."
        ) from error
    return out


def fresh(kind: str) -> Path:
    """Make a new folder under `runs`, named for the time."""
    stem = Path("runs") / f"{time.strftime('%Y%m%d-%H%M%S')}-{kind}"
    stem.parent.mkdir(exist_ok=True)
    names = itertools.chain([stem], (Path(f"{stem}-{count}") for count in itertools.count(2)))
    while True:
        try:
            (folder := next(names)).mkdir()
        except FileExistsError:
            continue
        return folder
