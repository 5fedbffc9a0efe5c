"""How far ahead to order frames: as little as the radios' queues and the hosts' speed allow."""

import math

#: What an order has to spare, for the time that a node takes to build its frame.
_MARGIN_SECONDS = 0.005
#: One late order lengthens the advance by no more than this, since a paused host is very late once.
_MOST_GROWTH_SECONDS = 0.05
_MOST_EXTRA_SECONDS = 0.5
#: What late orders have added dies away with this time constant.
_FORGET_SECONDS = 20.0


class SchedulingAdvance:
    """The scheduling advance: how many samples before its start a frame is ordered.

    A longer one costs no alignment, since the fast correction is sent apart from the orders. It
    only delays resends and power control.

    Attributes:
        delays: for each node, the loop delay in samples that its beacons showed.
    """

    def __init__(self, step_samples: int, sample_rate: float) -> None:
        self._rate, self._least = sample_rate, step_samples + _MARGIN_SECONDS * sample_rate
        self.delays: dict[int, float] = {}
        self._longest = self._extra = 0.0

    @property
    def samples(self) -> int:
        return math.ceil(self._longest + self._least + self._extra)

    def measured(self, node: int, delay_samples: float) -> None:
        self.delays[node] = min(delay_samples, self.delays.get(node, math.inf))
        self._longest = max(self.delays.values())

    def judged(self, used_samples: int, late_samples: int, frame_samples: int) -> None:
        """Say how late the last order was, of a frame that was ordered `used_samples` ahead."""
        self._extra *= 1 - frame_samples / self._rate / _FORGET_SECONDS
        if late_samples:
            needed = used_samples + min(
                late_samples + self._least, _MOST_GROWTH_SECONDS * self._rate
            )
            self._extra = min(
                self._extra + max(needed - self.samples, 0), _MOST_EXTRA_SECONDS * self._rate
            )
