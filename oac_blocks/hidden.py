"""Says which file of a user's hides one of our packages by having its name."""

from importlib.util import find_spec
from pathlib import Path

from oac_blocks.errors import InputError


def require_visible(package: str) -> None:
    """Refuse to go on if importing `package` would give something other than ours.

    Python looks beside the user's script first, and its own error would name only a submodule.
    """
    spec, ours = find_spec(package), Path(__file__).parents[1] / package / "__init__.py"
    if spec and spec.origin and Path(spec.origin).resolve() != ours.resolve():
        theirs = Path(spec.origin).parent if spec.submodule_search_locations else spec.origin
        raise InputError(f"{theirs} hides oac's own package `{package}`. Rename it.")
