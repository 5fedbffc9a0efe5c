"""Turns `input.bits`, the width of a value, into a scheme's alphabet or axes."""

import math
from dataclasses import replace

import numpy as np

from oac_blocks.errors import require
from oac_blocks.exact.density import pam_spacing
from oac_blocks.noise import Noise
from oac_blocks.schemes.grid_layout import fits
from oac_blocks.schemes.settings import MAX_ALPHABET, SchemeSettings

#: The share of a grid's digit sums that may be wrong on the axes that are chosen for it.
_WRONG_DIGITS = 1e-4
#: The rms phase error of a node that those axes leave room for: that of free clocks.
_PHASE_ERROR = math.radians(2)


def with_width(
    settings: SchemeSettings, bits: int | None, nodes: int, noise: Noise
) -> SchemeSettings:
    """`settings` for levels of `bits` bits. Keys that give that alphabet already are kept."""
    if bits is None:
        return settings
    alphabet, default = 2**bits, SchemeSettings()
    require(
        alphabet <= MAX_ALPHABET or settings.name == "exact",
        f"input.bits is {bits}, and {settings.name} carries at most 16. Set scheme.name = "
        '"exact", which carries 32.',
    )
    shaping = ("levels", "alphabet", "spacings", "node_alphabets", "axis_noise_db", "points")
    if given := [key for key in shaping if getattr(settings, key) != getattr(default, key)]:
        size = max(settings.node_alphabets or [settings.alphabet or math.prod(settings.levels)])
        require(
            size == alphabet,
            f"input.bits = {bits} means {alphabet:,} levels, but with scheme.{given[0]} there are "
            f"{size:,}. Leave one of them out.",
        )
        return settings
    if math.prod(settings.levels) == alphabet:  # the default, which a user may have asked for
        return settings
    is_lattice = settings.bases or settings.rho or settings.hexagonal
    if settings.name in ("grid", "sumcomp") and not is_lattice:
        return replace(settings, levels=_grid_axes(bits, nodes, noise))
    return replace(settings, alphabet=alphabet)


def _grid_axes(bits: int, nodes: int, noise: Noise) -> tuple[int, ...]:
    """The bits spread evenly over the fewest channel uses that leave few sums wrong.

    If none do, each bit has an axis of its own.
    """
    for axes in range(2, bits, 2):
        levels = tuple(2 ** ((bits + axis) // axes) for axis in range(axes))
        if fits(max(levels), nodes) and _wrong_share(max(levels), nodes, noise) < _WRONG_DIGITS:
            return levels
    return (2,) * bits


def _wrong_share(levels: int, nodes: int, noise: Noise) -> float:
    """The chance that noise and misalignment move a sum by half a step, either way."""
    misalignment, weights = np.polynomial.hermite_e.hermegauss(31)
    margins = pam_spacing(levels) / 2 - misalignment * _PHASE_ERROR * math.sqrt(nodes / 2)
    return 2 * float(noise.on_axis().tail(margins) @ weights / weights.sum())
