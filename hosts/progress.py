"""How far a run or a replay has come, for whoever is watching."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class NodeProgress:
    """One node's state and link quality, for the live display.

    The figures are smoothed over a few frames, and NaN while the node is not heard.
    """

    state: str
    snr_db: float
    phase_error_deg: float
    slips: int


@dataclass(frozen=True)
class Progress:
    """How far a run or a replay has come."""

    stage: str
    done: int = 0
    values: int = 0
    resent: int = 0
    nodes: tuple[NodeProgress, ...] = ()


Watcher = Callable[[Progress], None]
