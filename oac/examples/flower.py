"""Runs the Flower app in `flower_app/` on this computer, over the emulated air.

Run it as `python -m oac.examples.flower`. It starts a SuperLink and a SuperNode for each node, all
on 127.0.0.1, with Flower's telemetry, update checks and installation of dependencies turned off.
"""

import importlib.util
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from oac.cli import run_app
from oac.commands import options as use
from oac_blocks.errors import RunError, require

APP = Path(__file__).with_name("flower_app")
OFFLINE = {
    "FLWR_TELEMETRY_ENABLED": "0",
    "FLWR_DISABLE_UPDATE_CHECK": "1",
    "FLWR_DISABLE_RUNTIME_DEPENDENCY_INSTALLATION": "1",
}
_HOST = "127.0.0.1"
_START_SECONDS, _END_SECONDS = 120.0, 20.0
_SHOWN_CHARACTERS = 3000


def free_port() -> int:
    with socket.create_server((_HOST, 0)) as probe:
        return probe.getsockname()[1]


class Federation:
    """A SuperLink and its SuperNodes, which end when `stack` does."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack, self._nodes = stack, 0
        self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="oac-flower-")))
        self._air = f"tcp://{_HOST}:{free_port()}"
        self.port = free_port()
        link = self._start("link", "flower-superlink", self.port)
        deadline = time.monotonic() + _START_SECONDS
        while True:
            with socket.socket() as probe:
                if probe.connect_ex((_HOST, self.port)) == 0:
                    break
            if link.poll() is not None or time.monotonic() > deadline:
                output = (self._folder / "link.log").read_text()[-_SHOWN_CHARACTERS:]
                raise RunError(f"The SuperLink did not start. It said:\n{output}")
            time.sleep(0.2)

    def add_node(self, port: int | None = None) -> None:
        """Start a SuperNode. `port` is where it finds the SuperLink, if something lies between."""
        config = f'partition-id={self._nodes} oac-connect="{self._air}"'
        link = f"--superlink={_HOST}:{port or self.port}"
        self._start(
            f"node{self._nodes}", "flower-supernode", free_port(), link, "--node-config", config
        )
        self._nodes += 1

    def run(self, rounds: int, over_the_air: bool) -> dict[str, Any]:
        """Run the app to its end. Gives the figures that its ServerApp wrote."""
        home, out = self._folder / "user", self._folder / "figures.json"
        home.mkdir(exist_ok=True)
        out.unlink(missing_ok=True)
        (home / "config.toml").write_text(
            f'[superlink]\ndefault = "here"\n[superlink.here]\naddress = "{_HOST}:{self.port}"\n'
            "insecure = true\n"
        )
        config = {"nodes": self._nodes, "rounds": rounds, "over-the-air": over_the_air}
        config |= {"bind": self._air, "out": str(out)}  # type: ignore[dict-item]
        words = " ".join(f"{key}={json.dumps(value)}" for key, value in config.items())
        done = subprocess.run(
            ["flwr", "run", str(APP), "here", "--stream", "--run-config", words],
            env=_environment(home),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        if not out.exists():
            raise RunError(f"The app failed. Flower said:\n{done.stdout[-_SHOWN_CHARACTERS:]}")
        return json.loads(out.read_text())

    def _start(self, name: str, program: str, port: int, *options: str) -> subprocess.Popen:
        command = [program, "--insecure", f"--host={_HOST}", f"--port={port}", *options]
        return self._stack.enter_context(_running(command, self._folder / name))


@contextmanager
def _running(command: Sequence[str], home: Path) -> Iterator[subprocess.Popen]:
    with home.with_suffix(".log").open("wb") as output:
        process = subprocess.Popen(command, env=_environment(home), stdout=output, stderr=output)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(_END_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _environment(home: Path) -> dict[str, str]:
    """Flower's programs start one another by name, and keep their files in `home`."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    return {**os.environ, **OFFLINE, "FLWR_HOME": str(home), "PATH": path, "no_proxy": _HOST}


def require_flower() -> None:
    require(
        all(map(importlib.util.find_spec, ("flwr", "sklearn"))),
        "This example needs Flower and scikit-learn: install the extras `flower` and `examples`.",
    )


def command(
    nodes: Annotated[int, typer.Option(min=2, max=16, help="SuperNodes to start.")] = 3,
    rounds: Annotated[int, typer.Option(min=1, max=1000, help="Rounds of training.")] = 10,
    plain: Annotated[bool, typer.Option("--plain", help="Use plain FedAvg, with no air.")] = False,
    as_json: use.Json = False,
) -> None:
    """Learn the digits with Flower, and average the updates over the emulated air."""
    require_flower()
    with ExitStack() as stack:
        federation = Federation(stack)
        for _ in range(nodes):
            federation.add_node()
        figures = federation.run(rounds, not plain)
    if as_json:
        use.print_json(figures)
        return
    by_round = " ".join(f"{100 * share:.1f}" for share in figures["accuracy"])
    use.print_rows([("Accuracy, %", by_round), ("Averages", figures["air"] or "Plain FedAvg")])


if __name__ == "__main__":
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command()(command)
    run_app(app, "python -m oac.examples.flower")
