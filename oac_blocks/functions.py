"""Functions of the nodes' values: what turns values into levels, and a statistic into a result."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from oac_blocks.errors import require, require_between
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.computation import Computation, NomographicComputation, WeightedMean
from oac_blocks.schemes.parameters import require_plain, with_defaults
from oac_blocks.schemes.plugins import is_plugin, load_plugin
from oac_blocks.schemes.settings import MAX_BITS

__all__ = ["Computation", "Function", "FunctionSettings", "Nomographic", "build_function"]

_OF_LEVELS = ("max", "min", "median", "majority")
FUNCTIONS = (
    *("sum", "mean", "weighted-mean", "geometric-mean", "product", "norm", "soft-max"),
    *_OF_LEVELS,
)


@dataclass(frozen=True)
class FunctionSettings:
    """The keys of `[input]` that say what to compute."""

    function: str = "sum"
    range: tuple[float, float] | None = None
    weights: tuple[float, ...] | None = None
    sharpness: float | None = None
    # By keyword only, so that it does not come before the fields of a subclass.
    bits: int | None = field(default=None, kw_only=True)
    #: A plug-in's own. Left out of the hash, since a dict has none.
    parameters: dict[str, Any] | None = field(default=None, kw_only=True, hash=False)

    def __post_init__(self) -> None:
        require_plain("input.parameters", self.parameters)
        if self.bits is not None:
            require_between("input.bits", self.bits, 1, MAX_BITS)
        if self.range is not None:
            require(
                -1e100 < self.range[0] < self.range[1] < 1e100,
                f"input.range is {list(self.range)}. Give two finite numbers, the lower first.",
            )
        for weight in self.weights or ():
            require_between("input.weights", weight, 1e-30, 1e30)
        if self.sharpness is not None:
            require_between("input.sharpness", self.sharpness, 1e-30, 1e30)

    @property
    def is_centred(self) -> bool:
        """Whether zero is made a level. One bit has room for the two ends alone."""
        return (self.bits or 0) > 1 and self.range is not None and self.range[0] == -self.range[1]


@dataclass(frozen=True)
class Nomographic:
    """The function post(sum of pre(value), count), where count is the number of nodes present.

    Both take and return NumPy arrays. `pre` must be continuous over `input.range`.
    Both also get each of `default_parameters` by keyword, or what an experiment sets in its place
    as `input.parameters.NAME`.
    """

    pre: Callable[..., np.ndarray]
    post: Callable[..., np.ndarray]
    default_parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Function:
    """A function before it has a scheme. `statistic` is what the scheme must estimate."""

    settings: FunctionSettings
    statistic: str
    own: Nomographic | None = None

    def bind(self, scheme: Scheme) -> Computation:
        name, span = self.settings.function, self.settings.range
        if scheme.statistic == "majority":
            require(
                name in ("sum", "majority") and max(scheme.alphabets) == 2,
                f"A vote is the majority of two levels, not their {name}. Set input.function = "
                '"majority" and scheme.levels = [2].',
            )
            return Computation("majority", scheme, span)
        centred = self.settings.is_centred
        if name == "weighted-mean":
            return WeightedMean(name, scheme, span, np.array(self.settings.weights), centred)
        if name in ("sum", "mean") or self.statistic != "sum":
            return Computation(name, scheme, span, centred)
        lowest = 1 if name == "geometric-mean" else 0
        ends = span or (lowest, lowest + max(scheme.alphabets) - 1)
        steps = self.own or _built_in(name, ends, self.settings.sharpness)
        return NomographicComputation(name, scheme, span, ends, steps.pre, steps.post)


def build_function(settings: FunctionSettings, nodes: int) -> Function:
    name = settings.function
    require(
        is_plugin(name) or name in FUNCTIONS,
        f"Unknown input.function {name!r}. Choose from: {', '.join(FUNCTIONS)}; or name your own "
        "as file.py:name.",
    )
    for key, owner in (("weights", "weighted-mean"), ("sharpness", "soft-max")):
        require(
            getattr(settings, key) is None or name == owner,
            f'input.{key} belongs to input.function = "{owner}". Choose that, or leave it out.',
        )
    if is_plugin(name):
        own = load_plugin(name)
        require(
            all(callable(getattr(own, step, None)) for step in ("pre", "post")),
            f"{name} must have pre(values) and post(total, count). Make it a Nomographic.",
        )
        defaults = getattr(own, "default_parameters", {})
        parameters = with_defaults("input.parameters", name, defaults, settings.parameters)
        pre, post = partial(own.pre, **parameters), partial(own.post, **parameters)
        return Function(settings, "sum", Nomographic(pre, post))
    require(
        not settings.parameters,
        f"input.parameters is for a function of your own, and {name} is built in. Leave it out.",
    )
    require(
        name != "weighted-mean" or len(settings.weights or ()) == nodes,
        f"weighted-mean needs input.weights, one positive number for each of the {nodes} nodes.",
    )
    require(
        name not in ("geometric-mean", "product") or (settings.range or (1,))[0] > 0,
        f"{name} adds logarithms, so input.range must start above 0.",
    )
    if name == "product" and settings.range is not None:
        require(
            nodes * math.log(settings.range[1]) < 340,
            "This product could pass 1e147. Scale the values, or take the geometric-mean.",
        )
    of_levels = name in _OF_LEVELS or (name == "product" and settings.range is None)
    return Function(settings, name if of_levels else "sum")


def _built_in(name: str, ends: tuple[float, float], sharpness: float | None) -> Nomographic:
    if name == "geometric-mean":
        return Nomographic(np.log, lambda total, count: np.exp(total / count))
    if name == "product":
        return Nomographic(np.log, lambda total, count: np.exp(total))
    if name == "norm":
        return Nomographic(np.square, lambda total, count: np.sqrt(total))
    low, high = ends
    beta = sharpness or 1.0
    require(
        beta * (high - low) <= 600,
        f"soft-max underflows over this range. Set input.sharpness under {600 / (high - low):.3g}.",
    )
    # ln(sum of exp(beta x)) / beta, taken about the top of the range so that it cannot overflow.
    return Nomographic(
        lambda values: np.exp(beta * (values - high)),
        lambda total, count: high + np.log(total) / beta,
    )
