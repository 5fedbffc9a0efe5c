"""The receive graph, for runs and replays alike: equaliser, then slicer."""

import queue

import numpy as np

from flowgraphs.driven import DrivenGraph
from oac_blocks.blocks.slicer import slicer_for
from oac_blocks.blocks.tagged_equaliser import TaggedEqualiser
from oac_blocks.frame.equaliser import Expectation, Reception
from oac_blocks.schemes.base import Scheme


class ReceiveGraph(DrivenGraph):
    """The receiver's flowgraph, which turns one frame's samples at a time into estimates."""

    def __init__(self, scheme: Scheme, check_alignment: bool = True) -> None:
        self._receptions: queue.SimpleQueue[Reception] = queue.SimpleQueue()
        self._equaliser = TaggedEqualiser(scheme, check_alignment, report=self._report)
        self._slicer = slicer_for(scheme)
        super().__init__(np.complex64, [self._equaliser, self._slicer], np.float32)

    def frame(
        self, samples: np.ndarray, expected: Expectation
    ) -> tuple[Reception, np.ndarray | None]:
        """What one frame showed, and its estimates if it is delivered."""
        self._equaliser.expect(expected)
        self._send(samples)
        reception = self._await(self._receptions)
        delivered = reception.outcome == "delivered"
        return reception, self._collect(expected.count) if delivered else None

    def _report(self, expected: Expectation, reception: Reception) -> None:
        if reception.outcome == "delivered":
            self._slicer.expect(expected.count, reception.gains, expected.present)
        self._receptions.put(reception)
