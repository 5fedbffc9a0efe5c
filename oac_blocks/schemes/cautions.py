"""Warnings that hold for any scheme: of its energy, its alphabet and its quantiser."""

import math
from contextlib import suppress

import numpy as np

from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.computation import Span
from oac_blocks.schemes.plugins import is_plugin

#: An energy within this of 1 moves no curve visibly, and is past the scatter of the probe.
_ENERGY_TOLERANCE_DB = 0.25
_PROBE_SYMBOLS = 2**14
_PROBED_NODES = 16
#: With more results wrong than this, the noise has taken the finest levels.
_UNSUPPORTED_ERROR_RATE = 0.1
#: Zero counts as a level if it is within this share of a step from one.
_ZERO_TOLERANCE = 0.01
#: The functions whose levels are evenly spaced in the values themselves.
_EVENLY_QUANTISED = ("sum", "mean", "weighted-mean", "max", "min", "median")


def scheme_warnings(scheme: Scheme) -> list[str]:
    """The scheme's own warnings, then those of its energy and its alphabet."""
    return [*scheme.warnings(), *energy_warnings(scheme), *_alphabet_warnings(scheme)]


def energy_warnings(scheme: Scheme) -> list[str]:
    """Whether a plug-in is off the unit energy that every SNR is stated against."""
    if not is_plugin(scheme.settings.name):
        return []
    rng, energies = np.random.default_rng(0), []
    for node in np.unique(np.linspace(0, scheme.nodes - 1, _PROBED_NODES).astype(int)).tolist():
        size = scheme.alphabets[node]
        count = max(_PROBE_SYMBOLS // scheme.uses, 256)
        count = count // size * size or count  # every level equally often, where they all fit
        levels = np.floor((np.arange(count) + 0.5) * size / count).astype(np.float32)
        with suppress(Exception, SystemExit):  # the node that meets a fault reports it
            energies.append(float(np.mean(np.abs(scheme.encode(levels, node, rng)) ** 2)))
    energy = float(np.mean(energies or [1]))
    if energy == 0:
        return [f"{scheme.settings.name} sends nothing but zeros. Check its encode."]
    if not abs(decibels := 10 * math.log10(energy)) > _ENERGY_TOLERANCE_DB:
        return []
    return [
        f"{scheme.settings.name} has a mean energy of {energy:.3g} a channel use, not 1. So its "
        f"true SNR is {decibels:+.1f} dB from the one stated, and comparisons with other schemes "
        f"mislead. Multiply its symbols by {energy**-0.5:.4g}, and decode to match."
    ]


def _alphabet_warnings(scheme: Scheme) -> list[str]:
    """Whether theory expects many wrong results, even from nodes that are perfectly aligned."""
    rate = None if scheme.continuous else scheme.predicted_error_rate()
    if rate is None or rate <= _UNSUPPORTED_ERROR_RATE or max(scheme.alphabets) <= 2:
        return []
    return [
        f"An SNR of {scheme.noise.snr_db:.1f} dB does not support {max(scheme.alphabets):,} levels "
        f"in this scheme: even with perfect alignment, {100 * rate:.0f} % of the results will be "
        "wrong. For exact results, put fewer levels on each axis of scheme.levels, and add axes "
        "to keep the alphabet. `oac design` predicts any choice."
    ]


def zero_warnings(scheme: Scheme, function: str, span: Span | None) -> list[str]:
    """Whether a range about zero has no level at zero, so that small values all round one way."""
    if not span or scheme.continuous or function not in _EVENLY_QUANTISED:
        return []
    (low, high), top = span, max(scheme.alphabets) - 1
    step = (high - low) / top
    nearest = low + step * round(-low / step)
    if not low < 0 < high or abs(nearest) <= _ZERO_TOLERANCE * step:
        return []
    cure = "Use three levels or more, with one at zero"
    if function == "weighted-mean":
        return [
            "No level is zero, so inputs of 0 are sent as other values, and bias the result. The "
            'weights give each node other levels; scheme.name = "hybrid" does not round at all.'
        ]
    if top > 1:
        # The finest step that covers the range with a whole number of steps below zero.
        counts = {min(max(whole(-low / step), 1), top - 1) for whole in (math.floor, math.ceil)}
        step, below = min((max(-low / n, high / (top - n)), n) for n in counts)
        digits = max(len(str(top)) + 4, 9)
        ends = f"[{-below * step:.{digits}g}, {(top - below) * step:.{digits}g}]"
        cure = f"For a level at zero, set input.range = {ends}"
    return [
        f"No level is zero: an input of 0 is sent as {nearest:.3g}, which biases the result where "
        f"many inputs are 0. {cure}."
    ]
