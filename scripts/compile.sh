#!/bin/sh
# Compiles the Python source and, by a short run, the inner loops, so that every host starts at once.
set -eu

# An editable installation has no bytecode, and gets none where PYTHONDONTWRITEBYTECODE is set.
.venv/bin/python -m compileall -q oac oac_blocks hosts flowgraphs calibration

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
.venv/bin/oac run --set values=1000 --set channel.clocks=free --set run.report=false \
    --out "$scratch" >/dev/null
