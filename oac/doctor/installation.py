"""Checks the installation. Each finding that is not `ok` names its cure."""

import importlib
import platform
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

_SETUP = "Run `make setup` in the project's folder"


@dataclass(frozen=True)
class Finding:
    """The result of one of `oac doctor`'s checks.

    `subject` is "installation", a radio's URI or "report".
    """

    subject: str
    check: str
    status: Literal["ok", "warning", "failed"]
    detail: str


def check_installation() -> list[Finding]:
    findings = [Finding("installation", "Python", "ok", platform.python_version())]
    for name, probe, cure in _PARTS:
        try:
            findings.append(Finding("installation", name, "ok", probe()))
        # A native library that is missing or mismatched fails in many ways.
        except Exception as error:
            cause = str(error).strip().partition("\n")[0].rstrip(".")
            findings.append(Finding("installation", name, "failed", f"{cause}. {cure}"))
    return findings


def _version_of(module: str) -> Callable[[], str]:
    return lambda: str(importlib.import_module(module).__version__)


def _gnu_radio() -> str:
    version = importlib.import_module("gnuradio.gr").version().lstrip("v")
    if tuple(map(int, version.split(".")[:2])) < (3, 10):
        raise ImportError(f"Version {version} is older than 3.10")
    return version


def _libiio() -> str:
    major, minor, _ = importlib.import_module("iio").version
    if major != 0:
        raise ImportError(f"Version {major}.{minor} is not one of the 0.x releases")
    return f"{major}.{minor}"


def _zeromq() -> str:
    zmq = importlib.import_module("zmq")
    if not zmq.has("curve"):
        raise ImportError("It was built without CURVE, which hosts on several computers need")
    return zmq.zmq_version()


_PARTS = (
    ("NumPy", _version_of("numpy"), f"{_SETUP}."),
    ("SciPy", _version_of("scipy"), f"{_SETUP}."),
    (
        "GNU Radio",
        _gnu_radio,
        f"{_SETUP}. By hand: `sudo apt install gnuradio`, and a virtual environment made with "
        "--system-site-packages that keeps the system's NumPy.",
    ),
    ("libiio", _libiio, "Run `sudo apt install libiio0` and `pip install 'pylibiio<1'`."),
    ("pyadi-iio", _version_of("adi"), "With libiio in place, run `pip install pyadi-iio`."),
    ("ZeroMQ", _zeromq, "Run `pip install --ignore-installed pyzmq`."),
)
