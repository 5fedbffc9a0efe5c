"""How long commands take to start, with the kernels compiled, against version 0.1.0.

The two versions take turns, and each is judged by its best wall time. A run is timed to its first
result, which takes in the start of its hosts and the alignment of its nodes.
"""

import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.processes import OAC, started
from benchmarks.released import released_tree

REPEATS = 4
_HEADING_BYTES = 100


def help_seconds(tree: Path | None) -> float:
    began = time.monotonic()
    subprocess.run([*OAC, "--help"], cwd=tree, capture_output=True, check=True)
    return time.monotonic() - began


def run_seconds(tree: Path | None) -> float:
    with tempfile.TemporaryDirectory() as folder:
        results, began = Path(folder, "results.csv"), time.monotonic()
        with started(*OAC, "run", "--set", "run.report=false", "--out", folder, cwd=tree) as run:
            while not (results.exists() and results.stat().st_size > _HEADING_BYTES):
                if run.poll():
                    raise RuntimeError("The run failed.")
                time.sleep(0.01)
            seconds = time.monotonic() - began
            run.communicate()
    return seconds


def _best(timed: Callable[[Path | None], float], tree: Path, repeats: int) -> np.ndarray:
    return np.min([(timed(None), timed(tree)) for _ in range(repeats)], axis=0)


def measure() -> Iterator[tuple[str, float, str]]:
    with released_tree() as tree:
        if tree:
            now, then = _best(help_seconds, tree, 2 * REPEATS)
            yield f"oac --help, against version 0.1.0's {then:.2f} s", now / then, "at most 1x"
            now, then = _best(run_seconds, tree, REPEATS)
            label = f"oac run to its first result, against version 0.1.0's {then:.2f} s"
            yield label, now / then, f"at most {(then + 1) / then:.2f}x, which is 1 s later"
