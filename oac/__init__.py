"""A testbed for over-the-air computation. The names in `__all__` are the Python API."""

import importlib
from typing import TYPE_CHECKING, Any

from oac_blocks.hidden import require_visible

if TYPE_CHECKING:
    from hosts.results.summary import Summary
    from oac.api import design, replay, run, sweep
    from oac.designs import Design
    from oac.node import Node
    from oac.testbed import Testbed
    from oac_blocks.errors import InputError, RunError
    from oac_blocks.functions import Nomographic
    from oac_blocks.schemes.base import Scheme

__all__ = [
    "Design",
    "InputError",
    "Node",
    "Nomographic",
    "RunError",
    "Scheme",
    "Summary",
    "Testbed",
    "design",
    "replay",
    "run",
    "sweep",
]

# Imported on first use, so that each host process loads only what it needs.
_HOMES = {
    "Node": "oac.node",
    "Nomographic": "oac_blocks.functions",
    "Scheme": "oac_blocks.schemes.base",
    "Testbed": "oac.testbed",
    "InputError": "oac_blocks.errors",
    "RunError": "oac_blocks.errors",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib import metadata

        return metadata.version("oac-testbed")
    if name not in __all__:
        raise AttributeError(f"module 'oac' has no attribute {name!r}")
    home = _HOMES.get(name, "oac.api")
    if not home.startswith("oac_blocks."):
        require_visible("hosts")
    return getattr(importlib.import_module(home), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
