"""The receive graph, for runs and replays alike: equaliser, then slicer."""

import queue

import numpy as np

from flowgraphs.driven import DrivenGraph
from oac_blocks.blocks.slicer import slicer_for
from oac_blocks.blocks.tagged_equaliser import TaggedEqualiser
from oac_blocks.frame.bursts import noise_reach
from oac_blocks.frame.equaliser import Expectation, Reception
from oac_blocks.frame.plan import FramePlan
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.exact import Exact


class ReceiveGraph(DrivenGraph):
    """The receiver's flowgraph, which turns one frame's samples at a time into estimates.

    For the `exact` scheme it ends at the equaliser. That scheme's decoder needs the earlier
    attempts at a batch, and its sums do not fit a float32 stream, so the host runs it.
    """

    def __init__(self, scheme: Scheme, plan: FramePlan, check_alignment: bool = True) -> None:
        self._plan = plan
        self._receptions: queue.SimpleQueue[Reception] = queue.SimpleQueue()
        self._equaliser = TaggedEqualiser(
            scheme, check_alignment, plan.sample_rate, report=self._report
        )
        self._slicer = None if isinstance(scheme, Exact) else slicer_for(scheme)
        if self._slicer:
            super().__init__(np.complex64, [self._equaliser, self._slicer], np.float32)
        else:
            super().__init__(np.complex64, [self._equaliser], np.complex64)

    def frame(
        self, samples: np.ndarray, expected: Expectation
    ) -> tuple[Reception, np.ndarray | None]:
        """What one frame showed, and its estimates if it is delivered."""
        self._equaliser.expect(expected)
        self._send(samples)
        reception = self._await(self._receptions)
        output = self._collect(expected.count) if reception.outcome == "delivered" else None
        return reception, output if self._slicer else None

    def _report(self, expected: Expectation, reception: Reception) -> None:
        if self._slicer and reception.outcome == "delivered":
            reach = None
            if tones := reception.tones:
                reach = noise_reach(self._plan, tones.block_noise, tones.noise, expected.count)
            self._slicer.expect(expected.count, reception.gains, expected.present, reach)
        self._receptions.put(reception)
