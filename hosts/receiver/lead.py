"""How many frames ahead to order: as few as the radios' queues and the hosts' speed allow."""

import math

# A longer lead costs every frame some alignment, so about one late order in ten is put up with.
_LATE_LIMIT = 5.0
_LATE_MEMORY = 0.98
_CALM_FRAMES = 200


class Lead:
    """It starts from the beacons' `delays`, in samples, and grows while orders come late."""

    def __init__(self, frame_samples: int, most_samples: float) -> None:
        self._frame_samples = frame_samples
        self._most = math.ceil(most_samples / frame_samples)
        self.delays: dict[int, float] = {}
        self._extra = self._calm = self._holding = 0
        self._lateness = 0.0

    @property
    def frames(self) -> int:
        """Whole frames between the one just received and the one being ordered."""
        measured = math.ceil(max(self.delays.values(), default=0) / self._frame_samples)
        return min(max(measured, 1) + self._extra, self._most)

    def measured(self, node: int, delay_samples: float) -> None:
        self.delays[node] = min(delay_samples, self.delays.get(node, math.inf))

    def judged(self, late: bool) -> None:
        """Say whether any node's order for the latest frame came too late."""
        self._calm = 0 if late else self._calm + 1
        self._holding = max(0, self._holding - 1)
        self._lateness = self._lateness * _LATE_MEMORY + (late and not self._holding)
        if self._lateness > _LATE_LIMIT and self.frames < self._most:
            self._extra, self._lateness = self._extra + 1, 0.0
            self._holding = self.frames  # those already ordered will be just as late
        elif self._calm >= _CALM_FRAMES and self._extra:
            self._extra, self._calm = self._extra - 1, 0
