"""Builds a scheme from its settings."""

import dataclasses
import math
from typing import TYPE_CHECKING

import numpy as np

from oac_blocks.errors import InputError, require
from oac_blocks.failures import quoted
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import MAX_USES, Scheme
from oac_blocks.schemes.channelcomp import ChannelComp
from oac_blocks.schemes.exact import Exact
from oac_blocks.schemes.grid import EqualGrid, Grid
from oac_blocks.schemes.hybrid import Analog, Hybrid
from oac_blocks.schemes.lattice import Lattice
from oac_blocks.schemes.log_fsk import LogFsk
from oac_blocks.schemes.orthogonal import Orthogonal
from oac_blocks.schemes.parameters import with_defaults
from oac_blocks.schemes.plugins import is_plugin, load_plugin
from oac_blocks.schemes.settings import SchemeSettings
from oac_blocks.schemes.vote import Vote

if TYPE_CHECKING:
    from oac_blocks.functions import FunctionSettings

SCHEMES: dict[str, type[Scheme]] = {
    "grid": Grid,
    "sumcomp": EqualGrid,
    "hybrid": Hybrid,
    "log-fsk": LogFsk,
    "channelcomp": ChannelComp,
    "analog": Analog,
    "orthogonal": Orthogonal,
    "vote": Vote,
    "exact": Exact,
}
#: Estimates travel as float32, which holds every whole number up to this.
MAX_STATISTIC = 2**24

_COMMON_KEYS = ("name", "levels", "decoder", "alphabet")


def build_scheme(
    settings: SchemeSettings, nodes: int, noise: Noise, statistic: str = "sum"
) -> Scheme:
    """The scheme for `nodes` nodes, designed and decoded for `noise`."""
    require(nodes >= 1, "A scheme needs at least one node.")
    kind = _kind(settings)
    if not is_plugin(settings.name):
        _require_own_keys(kind, settings)
    else:
        given, defaults = settings.parameters, kind.default_parameters
        parameters = with_defaults("scheme.parameters", settings.name, defaults, given)
        settings = dataclasses.replace(settings, parameters=parameters or None)
    if kind.decoders:
        settings = dataclasses.replace(settings, decoder=_decoder(kind, settings))
        choices = [*kind.decoders[1:], f"{kind.decoders[0]} (the default)"]
        require(
            settings.decoder in kind.decoders,
            f"scheme.decoder is {settings.decoder!r}, which this {settings.name} does not have. "
            f"Choose from: {', '.join(choices)}.",
        )
    _require_statistic(kind, settings, nodes, statistic)
    if settings.alphabet is not None and kind is not Exact:
        require(
            settings.spacings is None and settings.node_alphabets is None,
            "scheme.alphabet chooses the axes, so it cannot go with scheme.spacings or "
            "scheme.node_alphabets. Give scheme.levels instead.",
        )
        levels = kind.levels_for(settings, nodes, noise)
        settings = dataclasses.replace(settings, levels=levels, alphabet=None)
    if is_plugin(settings.name):
        return _build_plugin(kind, settings, nodes, noise, statistic)
    return kind(settings, nodes, noise, statistic)


def plugin_names(
    scheme_settings: SchemeSettings, function_settings: "FunctionSettings"
) -> list[str]:
    """The users' code that building these would run."""
    return [name for name in (scheme_settings.name, function_settings.function) if is_plugin(name)]


def _kind(settings: SchemeSettings) -> type[Scheme]:
    if is_plugin(settings.name):
        kind = load_plugin(settings.name)
        require(
            isinstance(kind, type) and issubclass(kind, Scheme),
            f"{settings.name} is not a scheme. Make it a subclass of Scheme.",
        )
        return kind
    require(
        settings.name in SCHEMES,
        f"Unknown scheme.name {settings.name!r}. Choose from: {', '.join(SCHEMES)}; or name your "
        "own as file.py:Class.",
    )
    if settings.name == "sumcomp" and any(getattr(settings, key) for key in Lattice.keys):
        return Lattice
    return SCHEMES[settings.name]


def _decoder(kind: type[Scheme], settings: SchemeSettings) -> str:
    """The decoder that is named, or the default. A prior that the user gave is not tested."""
    if settings.prior and kind.decoders[0] == "adaptive":
        return settings.decoder or "map"
    return settings.decoder or kind.decoders[0]


def _require_own_keys(kind: type[Scheme], settings: SchemeSettings) -> None:
    for field in dataclasses.fields(settings):
        require(
            field.name in _COMMON_KEYS + kind.keys
            or getattr(settings, field.name) == field.default,
            f"scheme.{field.name} does not apply to this {settings.name}. Leave it out.",
        )


def _require_statistic(
    kind: type[Scheme], settings: SchemeSettings, nodes: int, statistic: str
) -> None:
    others = [name for name, other in SCHEMES.items() if statistic in other.statistics]
    require(
        statistic in kind.statistics,
        f"{settings.name} cannot compute the {statistic} of levels. Set scheme.name to "
        f"{' or '.join(others)}"
        + (", or give input.range to add logarithms." if statistic == "product" else "."),
    )
    top = max(settings.node_alphabets or [settings.alphabet or math.prod(settings.levels)]) - 1
    largest = {"sum": nodes * top, "product": top ** min(nodes, 25)}.get(statistic, top)
    require(
        largest <= MAX_STATISTIC or kind is Exact,
        f"The {statistic} of {nodes:,} levels up to {top:,} can pass {MAX_STATISTIC:,}, the "
        "limit. Use fewer nodes or levels.",
    )


def _build_plugin(
    kind: type[Scheme], settings: SchemeSettings, nodes: int, noise: Noise, statistic: str
) -> Scheme:
    """Build a user's scheme and try it once, so that a mistake shows before anything is sent."""
    try:
        scheme = kind(settings, nodes, noise, statistic)
        require(1 <= scheme.uses <= MAX_USES, f"uses must be from 1 to {MAX_USES:,}")
        symbols = scheme.encode(np.array([0, 1, np.nan], np.float32), 0, np.random.default_rng(0))
        require(np.shape(symbols) == (3, scheme.uses), "encode must return the shape (n, uses)")
        require(bool(np.isfinite(symbols).all()), "encode must be finite, for a NaN level too")
        gains = np.ones((nodes, 3), np.complex64) if scheme.alignment == "measured" else None
        require(np.shape(scheme.decode(symbols, gains, None)) == (3,), "decode must return (n,)")
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, InputError) else quoted(error)
        raise InputError(f"The scheme {settings.name} does not work: {cause}") from error
    return scheme
