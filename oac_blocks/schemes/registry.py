"""Builds a scheme from its settings."""

import dataclasses
from typing import TYPE_CHECKING

from oac_blocks.errors import require
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.grid import EqualGrid, Grid
from oac_blocks.schemes.plugins import is_plugin
from oac_blocks.schemes.settings import SchemeSettings

if TYPE_CHECKING:
    from oac_blocks.functions import FunctionSettings

SCHEMES: dict[str, type[Scheme]] = {
    "grid": Grid,
    "sumcomp": EqualGrid,
}


def build_scheme(
    settings: SchemeSettings, nodes: int, noise: Noise, statistic: str = "sum"
) -> Scheme:
    """The scheme for `nodes` nodes, designed and decoded for `noise`."""
    require(settings.name in SCHEMES, f"Unknown scheme {settings.name}.")
    kind = SCHEMES[settings.name]
    settings = dataclasses.replace(settings, decoder=settings.decoder or kind.decoders[0])
    require(settings.decoder in kind.decoders, f"Unknown decoder {settings.decoder}.")
    require(statistic in kind.statistics, f"{settings.name} cannot compute {statistic}.")
    return kind(settings, nodes, noise, statistic)


def plugin_names(scheme: SchemeSettings, function: "FunctionSettings") -> list[str]:
    """The users' code that building these would run."""
    return [name for name in (scheme.name, function.function) if is_plugin(name)]
