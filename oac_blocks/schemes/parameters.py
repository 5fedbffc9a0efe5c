"""A plug-in's own parameters: `scheme.parameters` and `input.parameters`.

A plug-in declares them with their defaults. A misspelt one is then refused, where it would
otherwise change nothing, and a sweep over it would pass for a flat curve.
"""

import math
from collections.abc import Mapping
from typing import Any

from oac_blocks.errors import require

_KINDS = {bool: "true or false", int: "a number", float: "a number", str: "text", tuple: "a list"}


def require_plain(key: str, parameters: Mapping[str, Any] | None) -> None:
    """Parameters travel to the nodes and into recordings, so they must be plain data."""
    for name, value in (parameters or {}).items():
        require(
            _is_plain(value),
            f"{key}.{name} must be a finite number, true or false, text, or a list of those.",
        )


def with_defaults(
    key: str, plugin: str, defaults: Mapping[str, Any], given: Mapping[str, Any] | None
) -> dict[str, Any]:
    """Every parameter that `plugin` declares, spelt as it does, with lists as tuples."""
    require(
        isinstance(defaults, Mapping) and all(isinstance(name, str) for name in defaults),
        f'{plugin}: default_parameters must map names to defaults, as in {{"gain": 2.0}}.',
    )
    require_plain(f"{plugin}: default_parameters", defaults)
    spelling = {name.lower(): name for name in defaults}
    require(
        len(spelling) == len(defaults),
        f"{plugin} has two parameters that differ only in letter case, which keys ignore.",
    )
    parameters = {name: _frozen(value) for name, value in defaults.items()}
    for typed, value in (given or {}).items():
        require(
            typed.lower() in spelling,
            f"{key}.{typed} is not a parameter of {plugin}. "
            + (f"It has: {', '.join(defaults)}. " if defaults else "")
            + f'A plug-in declares each, as in default_parameters = {{"{typed}": {value!r}}}.',
        )
        name, value = spelling[typed.lower()], _frozen(value)
        default = parameters[name]
        wanted = _kind(default)
        require(
            _kind(value) == wanted,
            f"{key}.{typed} is {value!r}. It must be {wanted}, like its default, {default!r}.",
        )
        parameters[name] = float(value) if isinstance(default, float) else value
    return parameters


def _kind(value: Any) -> str:
    return next(words for kind, words in _KINDS.items() if isinstance(value, kind))


def _frozen(value: Any) -> Any:
    """As every host will see it, whether it came from Python, TOML or a message."""
    if isinstance(value, list | tuple):
        return tuple(map(_frozen, value))
    return float(value) if isinstance(value, float) else value  # not NumPy's float64


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    if isinstance(value, int):
        return abs(value) < 2**63
    return isinstance(value, str) or (isinstance(value, float) and math.isfinite(value))
