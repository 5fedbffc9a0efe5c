"""The `oac` program: finds the command, and turns failures into a message and an exit status."""

import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

import oac
from oac.commands.options import errors
from oac_blocks.errors import InputError, RunError
from oac_blocks.failures import explained, is_from_plugin
from oac_blocks.hidden import require_visible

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


def _print_version(asked: bool) -> None:
    if asked:
        print(f"oac {oac.__version__}")
        raise typer.Exit


Version = Annotated[
    bool,
    typer.Option(
        "--version", help="Show the version and exit.", callback=_print_version, is_eager=True
    ),
]


def build_app(names: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def _program(version: Version = False) -> None:
        """A testbed for over-the-air computation."""

    for name in names:
        module = importlib.import_module(f"oac.commands.{name.replace('-', '_')}")
        app.command(name)(module.command)
    return app


def main() -> None:
    # Our matrices are tiny, and a spinning BLAS thread takes a core from another host.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    asked = tuple(name for name in sys.argv[1:2] if name in COMMANDS)
    with _failures_reported():
        require_visible("hosts")
        build_app(asked or COMMANDS)(prog_name="oac")


def run_app(app: typer.Typer, name: str) -> None:
    with _failures_reported():
        app(prog_name=name)


@contextmanager
def _failures_reported() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if is_from_plugin(error):
            errors.print(f"oac: {explained(error)}")
        elif isinstance(error, InputError | RunError | OSError):
            errors.print(f"oac: {error}")
        else:
            raise
        sys.exit(2 if isinstance(error, InputError) else 1)
