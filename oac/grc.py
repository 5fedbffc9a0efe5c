"""Puts our blocks where GNU Radio Companion finds them, and opens it."""

import os
import sys
from importlib import metadata, resources
from pathlib import Path
from typing import NoReturn

import yaml  # type: ignore[import-untyped]

from oac.copies import write_copies
from oac_blocks.errors import InputError, require

_BLOCK_PACKAGES = ("oac_blocks", "hosts")


def block_descriptions() -> dict[str, bytes]:
    """Each block's YAML, by file name."""
    return {
        name: text
        for package in _BLOCK_PACKAGES
        for name, text in _files(package, "grc", ".block.yml").items()
    }


def install_blocks() -> Path:
    """Write the blocks to a folder of our own among the user's, and give that folder."""
    from oac_blocks.blocks.base import gr

    try:
        from gnuradio.grc.core.Config import Config
    except ImportError as error:
        raise InputError(
            f"This GNU Radio lacks Companion ({error}). Install the distribution's whole package: "
            "`apt-get install gnuradio`."
        ) from error

    folder = Path(Config(gr.version(), prefs=gr.prefs()).hier_block_lib_dir) / "oac-testbed"
    folder.mkdir(parents=True, exist_ok=True)
    descriptions, finder = block_descriptions(), _path_statement()
    for stale in folder.glob("*.block.yml"):
        if stale.name not in descriptions:
            stale.unlink()
    for name, text in descriptions.items():
        block = yaml.safe_load(text)
        block["templates"]["imports"] = f"{finder}\n{block['templates']['imports']}"
        (folder / name).write_text(yaml.safe_dump(block, sort_keys=False))
    return folder


def copy_examples(folder: Path, overwrite: bool) -> list[Path]:
    return write_copies(_files("flowgraphs", "examples", ".grc"), folder, overwrite)


def open_companion(files: list[Path]) -> NoReturn:
    """Become Companion, in this Python, which its Run button then uses too."""
    try:
        import gi

        gi.require_version("Gtk", "3.0")
        gi.require_version("PangoCairo", "1.0")
        from gi.repository import Gtk
    except (ImportError, ValueError) as error:
        raise InputError(
            f"Companion's window needs GTK 3 ({error}). Install it: "
            "`apt-get install gir1.2-gtk-3.0 python3-gi-cairo`."
        ) from error
    require(
        Gtk.init_check([])[0],
        "Companion needs a display, and none can be opened. Use a desktop, `ssh -X` or `xvfb-run` "
        "(`apt-get install xvfb`). The blocks are installed, so `grcc` works without one.",
    )
    sys.stdout.flush()
    names = [str(file.absolute()) for file in files]
    os.execv(sys.executable, [sys.executable, "-m", "gnuradio.grc", *names])


def _files(package: str, folder: str, ending: str) -> dict[str, bytes]:
    entries = resources.files(package).joinpath(folder).iterdir()
    return {entry.name: entry.read_bytes() for entry in entries if entry.name.endswith(ending)}


def _path_statement() -> str:
    """Python that lets the distribution's `grcc`, Companion and scripts import from our venv.

    It starts with `import`, so that Companion writes it once. It is a Mako template too, so
    nothing in the path may look like one.
    """
    place = ascii(str(metadata.distribution("oac-testbed").locate_file("")))
    place = place.replace("$", r"\x24").replace("<", r"\x3c")
    return (
        f"import site, sys; oac_site = {place}; "
        "oac_site in sys.path or (sys.path.insert(0, oac_site), site.addsitedir(oac_site))"
    )
