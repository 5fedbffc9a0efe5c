"""The `oac` program: finds the command, and turns failures into a message and an exit status."""

import importlib
import os
import sys

import typer

from oac.commands.options import errors
from oac_blocks.errors import InputError, RunError

COMMANDS = (
    "run",
    "rx",
    "tx",
    "replay",
    "inspect",
    "design",
    "sweep",
    "reproduce",
    "calibrate",
    "doctor",
    "virtual-plutos",
    "report",
    "examples",
    "grc",
    "keygen",
)


def build_app(names: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def _program() -> None:
        """A testbed for over-the-air computation."""

    for name in names:
        module = importlib.import_module(f"oac.commands.{name.replace('-', '_')}")
        app.command(name)(module.command)
    return app


def main() -> None:
    # Our matrices are tiny, and a spinning BLAS thread takes a core from another host.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    asked = tuple(name for name in sys.argv[1:2] if name in COMMANDS)
    run_app(build_app(asked or COMMANDS), "oac")


def run_app(app: typer.Typer, name: str) -> None:
    try:
        app(prog_name=name)
    except (InputError, RunError, OSError) as error:
        errors.print(f"oac: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
