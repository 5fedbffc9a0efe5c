#!/bin/sh
# Installs GNU Radio and libiio from the distribution, and this project into .venv on their Python.
set -eu

find_python() {
    for candidate in ${PYTHON:-} /usr/bin/python3 python3; do
        if "$candidate" -c 'import ctypes.util, ensurepip, gnuradio.gr
assert ctypes.util.find_library("iio")' 2>/dev/null; then
            echo "$candidate"
            return 0
        fi
    done
    return 1
}

if ! python=$(find_python); then
    if ! command -v apt-get >/dev/null; then
        echo "Install GNU Radio 3.10 and libiio, then: PYTHON=<their Python> make setup" >&2
        exit 2
    fi
    sudo=""
    [ "$(id -u)" -eq 0 ] || sudo=sudo
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        gnuradio gir1.2-gtk-3.0 libiio0 libiio-utils python3-venv
    python=$(find_python)
fi

"$python" -m venv --system-site-packages .venv
# GNU Radio imports only under the major version of NumPy that it was built against.
"$python" -c 'import numpy; print("numpy==%s.*" % numpy.__version__.split(".")[0])' \
    > .venv/constraints.txt
.venv/bin/pip install -q -c .venv/constraints.txt -e '.[test]'
