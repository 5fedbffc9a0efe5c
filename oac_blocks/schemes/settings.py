"""The `[scheme]` table of an experiment."""

import math
from dataclasses import dataclass, field
from typing import Any

from oac_blocks.errors import require, require_between
from oac_blocks.exact.density import MAX_AXIS_LEVELS
from oac_blocks.schemes.parameters import require_plain

MAX_ALPHABET = 2**16
MAX_AXES = 16
#: The widest level of the `exact` scheme. Sums of these stay whole in a float64.
MAX_BITS = 32


@dataclass(frozen=True)
class SchemeSettings:
    """The `[scheme]` table of an experiment. A scheme fills in what is open, in its `settings`."""

    name: str = "grid"
    levels: tuple[int, ...] = (4, 4)
    decoder: str | None = None
    spacings: tuple[float, ...] | None = None
    alphabet: int | None = None
    node_alphabets: tuple[int, ...] | None = None
    prior: tuple[float, ...] | None = None
    axis_noise_db: tuple[float, ...] | None = None
    bases: tuple[int, int] | None = None
    rho: tuple[float, float] | None = None
    hexagonal: bool = False
    samples: int | None = None
    alpha: float | None = None
    points: tuple[tuple[float, float], ...] | None = None
    axis_levels: int | None = None
    #: A plug-in's own. Left out of the hash, since a dict has none.
    parameters: dict[str, Any] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        require_plain("scheme.parameters", self.parameters)
        require(
            1 <= len(self.levels) <= MAX_AXES and min(self.levels) >= 1,
            f"scheme.levels must hold 1 to {MAX_AXES} positive whole numbers, as in [4, 4].",
        )
        require(
            2 <= math.prod(self.levels) <= MAX_ALPHABET,
            f"The product of scheme.levels must be from 2 to {MAX_ALPHABET:,}.",
        )
        if self.alphabet is not None:
            most = 2**MAX_BITS if self.name == "exact" else MAX_ALPHABET
            require(2 <= self.alphabet <= most, f"scheme.alphabet must be from 2 to {most:,}.")
        if self.axis_levels is not None:
            require_between("scheme.axis_levels", self.axis_levels, 2, MAX_AXIS_LEVELS)
        for spacing in self.spacings or ():
            require_between("scheme.spacings", spacing, 1e-9, 1e9)
        for share in self.prior or ():
            require_between("scheme.prior", share, 0, 1e15)
        for offset_db in self.axis_noise_db or ():
            require_between("scheme.axis_noise_db", offset_db, -60, 60)
        if self.alpha is not None:
            require_between("scheme.alpha", self.alpha, 1.01, 10)
