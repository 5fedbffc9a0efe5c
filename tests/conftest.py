import json
import os
import subprocess
import sys
import tempfile

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A node with its own values stores a secret there, which must not land in the home folder.
_STATE = tempfile.TemporaryDirectory(prefix="oac-state-")
os.environ["XDG_STATE_HOME"] = _STATE.name

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


class Program:
    """Runs `oac` as a user would, in a scratch folder."""

    def __init__(self, folder):
        self.folder = folder
        self.started = []

    def command(self, args):
        return [sys.executable, "-m", "oac", *map(str, args)]

    def __call__(self, *args, status=0):
        done = subprocess.run(
            self.command(args), cwd=self.folder, capture_output=True, text=True, timeout=240
        )
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def json(self, *args, status=0):
        return json.loads(self(*args, "--json", status=status).stdout)

    def start(self, *args, **options):
        """Start it in the background. It is killed when the test ends."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.started.append(
            subprocess.Popen(self.command(args), cwd=self.folder, **pipes, **options)
        )
        return self.started[-1]


@pytest.fixture
def oac(tmp_path):
    program = Program(tmp_path)
    yield program
    for process in program.started:
        process.kill()
        process.communicate()
