"""Loads a user's own scheme or function, named as `module:name` or `file.py:name`."""

import hashlib
import importlib
import importlib.util
import sys
import threading
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from oac_blocks.errors import InputError, require
from oac_blocks.failures import plugin_files, quoted

#: Nodes that share a process load at once, and none may see a file that has only half run.
_LOADING = threading.RLock()


def is_plugin(name: str) -> bool:
    return ":" in name


def trusted(name: str, allowed: Iterable[str], asker: str) -> str:
    """`name` if it is built in; else the one of `allowed` that has its file name and attribute.

    So code is only ever loaded from where the user said, never from where `asker` did.
    """
    if not is_plugin(name):
        return name
    for own in allowed:
        if Path(own).name == Path(name).name:
            return own
    raise InputError(
        f"{asker} needs the code {Path(name).name!r}. If you trust it, pass a copy as --plugin."
    )


def load_plugin(name: str) -> Any:
    """Import the object. This runs the user's code, so `name` must come from the user."""
    source, _, attribute = name.rpartition(":")
    try:
        with _LOADING:
            module = _from_file(Path(source)) if source.endswith(".py") else _from_module(source)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(
            f"Cannot load {name}: {quoted(error)}. Name it as module:name or "
            "file.py:name, and check that Python can import it."
        ) from error
    require(hasattr(module, attribute), f"{source} defines no {attribute!r}. Check the spelling.")
    plugin_files.add(getattr(module, "__file__", None) or source)
    return getattr(module, attribute)


def _make_importable(folder: Path) -> None:
    """Put `folder` last on the path, where it hides nothing that is installed."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _from_module(source: str) -> ModuleType:
    # `python -m oac` searches the working folder and the `oac` script does not; both must agree.
    _make_importable(Path.cwd())
    importlib.invalidate_caches()
    return importlib.import_module(source)


def _from_file(path: Path) -> ModuleType:
    path = path.expanduser().resolve()
    require(path.is_file(), f"There is no file {path}. Check the path before the colon.")
    plugin_files.add(str(path))
    key = "oac_plugin_" + hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:16]
    if key not in sys.modules:
        _make_importable(path.parent)  # for the modules that lie beside it
        spec = importlib.util.spec_from_file_location(key, path)
        assert spec is not None and spec.loader is not None
        sys.modules[key] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[key])
        except BaseException:
            del sys.modules[key]
            raise
    return sys.modules[key]
