"""The framer and precoder block: one node's symbols in, its frames' samples out."""

from collections import deque

import numpy as np

from oac_blocks.blocks.framed import FramedBlock
from oac_blocks.errors import require
from oac_blocks.frame.plan import FramePlan
from oac_blocks.frame.precoder import Correction, frame_bins, precode


class Framer(FramedBlock):
    """The framer and precoder: adds pilots to one node's symbols, and corrects for its channel.

    Each `plan.values * plan.uses` symbols become a frame of `plan.samples` samples.
    With no order waiting, a frame is sent uncorrected, and its batch is its own number.
    """

    def __init__(self, plan: FramePlan, node: int = 0) -> None:
        require(0 <= node < plan.nodes, f"The node must be from 0 to {plan.nodes - 1}.")
        super().__init__(plan.values * plan.uses)
        self._plan, self._node = plan, node
        self._orders: deque[tuple[int, int, int | None, Correction]] = deque()
        self._made = 0

    def order(self, frame: int, batch: int, count: int | None, correction: Correction) -> None:
        """Say what the next frame is, before its symbols arrive.

        Only `count` values are sent. With None, the node sits the frame out.
        """
        self._orders.append((frame, batch, count, correction))

    def process(self, items: np.ndarray) -> np.ndarray:
        plan, frame = self._plan, self._made
        self._made += 1
        if not self._orders:
            self.order(frame, frame, plan.values, Correction(position=frame * plan.samples))
        frame, batch, count, correction = self._orders.popleft()
        bins = frame_bins(
            plan, self._node, batch, None if count is None else items[: count * plan.uses]
        )
        return precode(plan, self._node, bins, frame, correction)
