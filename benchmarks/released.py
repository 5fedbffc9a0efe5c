"""The source of version 0.1.0, from the repository's history, to be timed beside today's."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

COMMIT = "dd056d4"


@contextmanager
def released_tree() -> Iterator[Path | None]:
    """A folder in which `python -m oac` is that version; None in a copy without the history."""
    archive = subprocess.run(
        f"git archive {COMMIT}", shell=True, cwd=Path(__file__).parents[1], capture_output=True
    )
    if archive.returncode:
        print(f"Left out: the comparison with version 0.1.0, since git has no {COMMIT} here.")
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
        yield Path(folder)
