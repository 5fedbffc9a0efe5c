"""The transmit graph: mapper, then framer and precoder."""

import numpy as np

from flowgraphs.driven import DrivenGraph
from oac_blocks.blocks.framed import BUFFER_ITEMS
from oac_blocks.blocks.framer import Framer
from oac_blocks.blocks.mapper import mapper_for
from oac_blocks.frame.plan import FramePlan
from oac_blocks.frame.precoder import Correction
from oac_blocks.schemes.base import Scheme


class TransmitGraph(DrivenGraph):
    """A node's flowgraph, which turns one frame's levels at a time into precoded samples."""

    def __init__(self, scheme: Scheme, node: int, seed: int) -> None:
        self.plan = FramePlan(scheme.nodes, scheme.uses)
        mapper, self._framer = mapper_for(scheme, node, seed), Framer(self.plan, node)
        mapper.set_min_output_buffer(0, BUFFER_ITEMS)
        super().__init__(np.float32, [mapper, self._framer], np.complex64)

    def frame(
        self, frame: int, batch: int, levels: np.ndarray, correction: Correction
    ) -> np.ndarray:
        """The samples of one frame that carries `levels`."""
        padded = np.zeros(self.plan.values, np.float32)
        padded[: len(levels)] = levels
        self._framer.order(frame, batch, len(levels), correction)
        self._send(padded)
        return self._collect(self.plan.samples)
