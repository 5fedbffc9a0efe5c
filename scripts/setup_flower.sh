#!/bin/sh
# Makes .venv/flower, for the tests of the `flower` extra. Flower replaces NumPy and holds Typer and
# Rich back, so it stays out of .venv, from which this venv borrows every other package.
set -eu

packages='import sysconfig; print(sysconfig.get_path("purelib"))'
.venv/bin/python -m venv --system-site-packages .venv/flower
echo "import site; site.addsitedir('''$(.venv/bin/python -c "$packages")''')" \
    > "$(.venv/flower/bin/python -c "$packages")/borrowed.pth"
.venv/flower/bin/pip install -q --no-compile -c .venv/constraints.txt -e '.[flower]'
