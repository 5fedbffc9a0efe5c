"""How many frames ahead to order: as few as the radios' queues and the hosts' speed allow."""

import math

# A longer advance costs every frame some alignment, so about one late order in ten is put up with.
_LATE_LIMIT = 5.0
_LATE_MEMORY = 0.98


class SchedulingAdvance:
    """The scheduling advance: how long before its start a frame is ordered.

    It starts from the beacons' `delays`, in samples, and then follows the nodes' reports.
    """

    def __init__(self, frame_samples: int, most_samples: float) -> None:
        self._frame_samples = frame_samples
        self._most = math.ceil(most_samples / frame_samples)
        self.delays: dict[int, float] = {}
        self._frames: int | None = None
        self._holding, self._lateness = 0, 0.0

    @property
    def frames(self) -> int:
        """Whole frames between the one just received and the one being ordered."""
        measured = math.ceil(max(self.delays.values(), default=0) / self._frame_samples)
        return self._frames or max(measured, 1)

    def measured(self, node: int, delay_samples: float) -> None:
        self.delays[node] = min(delay_samples, self.delays.get(node, math.inf))

    def judged(self, late_samples: int, spare_samples: int) -> None:
        """Say how late the latest frame's last order was, and what every node had to spare."""
        if self._holding:  # these frames were ordered before the last change
            self._holding -= 1
            return
        self._lateness = self._lateness * _LATE_MEMORY + (late_samples > 0)
        if self._lateness > _LATE_LIMIT:
            change = math.ceil(late_samples / self._frame_samples)
        else:
            change = -(spare_samples // self._frame_samples)
        if change:
            self._holding, self._lateness = self.frames, 0.0
            self._frames = min(max(self.frames + change, 1), self._most)
