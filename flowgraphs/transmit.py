"""The transmit graph: mapper, then framer and precoder."""

import numpy as np

from flowgraphs.driven import DrivenGraph
from oac_blocks.blocks.framed import BUFFER_ITEMS
from oac_blocks.blocks.framer import Framer
from oac_blocks.blocks.mapper import mapper_for
from oac_blocks.exact.density import Density
from oac_blocks.exact.encoder import encode
from oac_blocks.exact.layout import CodedBatch, CodewordLayout
from oac_blocks.frame.plan import FramePlan
from oac_blocks.frame.precoder import Correction
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.exact import Exact


class TransmitGraph(DrivenGraph):
    """A node's flowgraph, which turns one frame's levels at a time into precoded samples.

    The levels of the `exact` scheme do not fit a float32 stream, so they are encoded before the
    graph, which then has no mapper.
    """

    def __init__(self, scheme: Scheme, node: int, seed: int, sample_rate: float) -> None:
        self.plan = FramePlan(scheme.nodes, scheme.uses, sample_rate)
        self._scheme, self._node, self._framer = scheme, node, Framer(self.plan, node)
        self._is_coded = isinstance(scheme, Exact)
        if self._is_coded:
            super().__init__(np.complex64, [self._framer], np.complex64)
        else:
            mapper = mapper_for(scheme, node, seed)
            mapper.set_min_output_buffer(0, BUFFER_ITEMS)
            super().__init__(np.float32, [mapper, self._framer], np.complex64)

    def most_rows(self, density: Density | None) -> int:
        """The rows that a frame holds. The `exact` scheme sends none without a `density`."""
        if not self._is_coded:
            return self.plan.values
        return self._layout(density).rows if density else 0

    def frame(
        self,
        frame: int,
        batch: int,
        levels: np.ndarray | None,
        correction: Correction,
        density: Density | None = None,
    ) -> np.ndarray:
        """The samples of one frame that carries `levels`; with None, one that the node sits out."""
        items = np.zeros(0) if levels is None else levels
        if self._is_coded and density and levels is not None:
            coded = CodedBatch(self._layout(density), batch, len(levels))
            items = encode(coded, levels, self._node)
        padded = np.zeros(self.plan.values, np.complex64 if self._is_coded else np.float32)
        padded[: len(items)] = items
        self._framer.order(frame, batch, None if levels is None else len(items), correction)
        self._send(padded)
        return self._collect(self.plan.samples)

    def _layout(self, density: Density) -> CodewordLayout:
        return CodewordLayout(self.plan.values, self._scheme.alphabets[0], density)
