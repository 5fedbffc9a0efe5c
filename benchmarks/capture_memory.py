"""Peak memory of `oac inspect` on a 2 GB capture, against a 200 MB one.

Each capture is complex Gaussian noise in a SigMF pair with a hash, and with an annotation for
every 10,000 samples, as a run's recording has. Each is inspected and plotted in its own process.
"""

import hashlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

BLOCK_SAMPLES, FRAME_SAMPLES = 125_000, 10_000

# A child's peak starts from its parent's size, so a small process stands between us and it.
_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def write_capture(folder: Path, megabytes: int) -> Path:
    block = np.random.default_rng(1).normal(0, 0.1, 2 * BLOCK_SAMPLES).astype("<f4").tobytes()
    digest = hashlib.sha512()
    with (folder / "capture.sigmf-data").open("wb") as data:
        for _ in range(megabytes):
            data.write(block)
            digest.update(block)
    document = {
        "global": {"core:datatype": "cf32_le", "core:sha512": digest.hexdigest()},
        "captures": [{"core:sample_start": 0}],
        "annotations": [
            {"core:sample_start": start, "core:sample_count": FRAME_SAMPLES, "core:label": "frame"}
            for start in range(0, megabytes * BLOCK_SAMPLES - FRAME_SAMPLES, FRAME_SAMPLES)
        ],
    }
    (folder / "capture.sigmf-meta").write_text(json.dumps(document))
    return folder / "capture.sigmf-meta"


def peak_kilobytes(megabytes: int) -> int:
    with tempfile.TemporaryDirectory() as folder:
        capture = write_capture(Path(folder), megabytes)
        inspect = [sys.executable, "-m", "oac", "inspect", str(capture), "--out", folder, "--json"]
        output = subprocess.check_output([sys.executable, "-c", _PEAK, *inspect], text=True)
    summary, peak = output.splitlines()
    if json.loads(summary)["samples"] != megabytes * BLOCK_SAMPLES:
        raise RuntimeError(f"The {megabytes} MB capture was not read to its end: {summary}")
    return int(peak)


def measure() -> list[tuple[str, float, str]]:
    """(label, ratio, target)."""
    ratio = peak_kilobytes(2000) / peak_kilobytes(200)
    return [("Peak memory of oac inspect, 2 GB against 200 MB", ratio, "at most 1.2x")]


if __name__ == "__main__":
    for label, ratio, target in measure():
        print(f"{label}: {ratio:.2f}x ({target})")
