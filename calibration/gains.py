"""Chooses the hardware gains: the nodes' towards the weakest, and the receiver's for their sum."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from oac_blocks.frame.modem import DRIVE

#: A Pluto's lowest transmit gain.
MIN_GAIN_DB = -89.75
#: How far a single-carrier signal overshoots its largest symbol, between symbols.
_OVERSHOOT = 1.8
#: Of the ADC's full scale. More would gain nothing, and would leave impulses no room.
_HIGHEST_TARGET = 0.2


@dataclass(frozen=True)
class Gains:
    """A choice of hardware gains: each node's, and the receiver's."""

    transmit_db: dict[int, float]
    receive_db: float


def drive_for(peak: float) -> float:
    """The rms drive that keeps symbols of magnitude `peak` within the DAC's range."""
    return min(DRIVE, 1 / (peak * _OVERSHOOT))


def highest_target(nodes: int, peak: float) -> float:
    """The target amplitude at which the ADC just holds every node at its `peak` at once."""
    return min(_HIGHEST_TARGET, 1 / (nodes * peak * _OVERSHOOT))


def choose_gains(
    paths_db: Mapping[int, float],
    noise_rms: float,
    peak: float,
    max_gain_db: float,
    receive_range_db: tuple[float, float],
) -> Gains:
    """`paths_db` and `noise_rms` are as they would be with every hardware gain at 0 dB.

    Hardware takes all but the last decibel or two of each node's excess, so that a strong node
    keeps its DAC bits. The receiver leaves room for every node at its `peak` at once.
    """
    weakest = min(paths_db.values())
    target_amplitude = drive_for(peak) * 10 ** ((weakest + max_gain_db) / 20)
    largest = max(
        target_amplitude * len(paths_db) * peak * _OVERSHOOT + 4 * noise_rms,
        target_amplitude / _HIGHEST_TARGET,
    )
    receive_db = math.floor(-20 * math.log10(largest))
    lowest, highest = receive_range_db
    ceiling = max_gain_db - max(0, lowest - receive_db)
    transmit_db = {
        node: max(ceiling - max(0, math.floor(path - weakest - 1)), MIN_GAIN_DB)
        for node, path in paths_db.items()
    }
    return Gains(transmit_db, min(max(receive_db, lowest), highest))
