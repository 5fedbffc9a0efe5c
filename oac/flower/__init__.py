"""Federated averaging over the air for Flower apps: a strategy's wrapper, and a client's mod."""

import importlib
from typing import TYPE_CHECKING, Any

from oac_blocks.errors import InputError

if TYPE_CHECKING:
    from oac.flower.mod import OverTheAirMod
    from oac.flower.strategy import OverTheAir

__all__ = ["OverTheAir", "OverTheAirMod"]

_HOMES = {"OverTheAir": "oac.flower.strategy", "OverTheAirMod": "oac.flower.mod"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'oac.flower' has no attribute {name!r}")
    try:
        return getattr(importlib.import_module(_HOMES[name]), name)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != "flwr":
            raise
        raise InputError(
            "oac.flower needs Flower 1.42 or later, on Python 3.11 or later. Install this "
            "project's `flower` extra: in a checkout, pip install '.[flower]'."
        ) from error
