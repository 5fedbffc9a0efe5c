import re
import subprocess
import sys


def test_nodes_that_cannot_fit_the_model_alone_fit_it_together(tmp_path):
    command = [sys.executable, "-m", "oac.examples.allreduce", "--set", "nodes=2", "--rounds=20"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    unexplained = re.findall(r"Node \d: ([\d.]+) %", done.stdout)
    assert len(unexplained) == 2 and max(map(float, unexplained)) < 2, done.stdout + done.stderr
