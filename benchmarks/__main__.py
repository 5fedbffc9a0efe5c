"""Runs the benchmarks that are named, or all of them: `python -m benchmarks [NAME...]`."""

import importlib
import os
import sys

NAMES = (
    "scheme_blocks",
    "graphs",
    "emulator",
    "sweep",
    "fading_sweep",
    "hosts",
    "start_up",
    "whole_run",
    "paced",
    "capture_memory",
)

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"There is no benchmark {name}. Choose from: {', '.join(NAMES)}.")
    for label, ratio, target in importlib.import_module(f"benchmarks.{name}").measure():
        print(f"{label}: {ratio:,.2f} ({target})", flush=True)
