"""Claims a run folder, and names its files."""

import itertools
import os
import time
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

_OURS = (EXPERIMENT, RESULTS, FRAMES, SUMMARY, SIGNAL, META, DATA, REPORT, RESERVE)


def require_free(out: Path | None, overwrite: bool) -> None:
    if out is None:
        return
    require(not out.exists() or out.is_dir(), f"{out} is a file. Name a folder with --out.")
    for name in _OURS:
        require(
            overwrite or not os.path.lexists(out / name),
            f"{out} already holds {name}. Choose another --out, or pass --overwrite.",
        )


def claim(out: Path | None, overwrite: bool, kind: str = "run") -> Path:
    """An empty place for a run's files: `out`, or a new folder under `runs`."""
    require_free(out, overwrite)
    try:
        if out is None:
            return _fresh(Path("runs") / f"{time.strftime('%Y%m%d-%H%M%S')}-{kind}")
        out.mkdir(parents=True, exist_ok=True)
        for name in _OURS:
            (out / name).unlink(missing_ok=True)
        (out / RESERVE).touch(exist_ok=False)
    except OSError as error:
        raise InputError(
            f"Cannot write to {error.filename}: {error.strerror}. Choose another --out."
        ) from error
    return out


def _fresh(stem: Path) -> Path:
    stem.parent.mkdir(exist_ok=True)
    names = itertools.chain([stem], (Path(f"{stem}-{count}") for count in itertools.count(2)))
    while True:
        try:
            (folder := next(names)).mkdir()
        except FileExistsError:
            continue
        return folder
