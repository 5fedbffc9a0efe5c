"""The equaliser block: whole frames in, the symbols of those that are fit to decode out."""

from collections import deque
from collections.abc import Callable

import numpy as np

from oac_blocks.blocks.base import guarded
from oac_blocks.blocks.framed import FramedBlock
from oac_blocks.blocks.tags import BATCH, COUNT, add_tags, next_tags
from oac_blocks.errors import require
from oac_blocks.frame.equaliser import Expectation, Reception, receive
from oac_blocks.frame.modem import DRIVE
from oac_blocks.frame.plan import BASE_RATE, FramePlan
from oac_blocks.schemes.base import Scheme


class TaggedEqualiser(FramedBlock):
    """The equaliser: turns each frame's samples into its data symbols, or drops the frame.

    In a user's flowgraph, a `Synchroniser`'s stream tags say what each frame is, and the symbols
    are tagged in turn. A frame with no tags is taken to be what a `Framer` sends on its own.

    `sample_rate` is the run's, which sets the frame's length as in `FramePlan`.

    A host gives `report` instead, and calls `expect` before each frame. Tags cannot serve it: it
    needs the pilots' measurements of a dropped frame too, which leaves no item to tag. `report`
    hears of every frame before its symbols leave.
    """

    def __init__(
        self,
        scheme: Scheme,
        check_alignment: bool = True,
        sample_rate: float = BASE_RATE,
        *,
        report: Callable[[Expectation, Reception], None] | None = None,
    ) -> None:
        require(
            report is not None or scheme.alignment != "measured",
            f"The {scheme.settings.decoder} decoder needs each node's gain, which a stream of "
            "symbols does not carry. Use the Replay or the Receiver block, or another decoder.",
        )
        self._plan = FramePlan(scheme.nodes, scheme.uses, sample_rate)
        super().__init__(self._plan.samples)
        self._scheme, self._check, self._report = scheme, check_alignment, report
        self._expected: deque[Expectation] = deque()
        self._everyone = np.ones(scheme.nodes, bool)
        self._frames_seen = self._next_frame_start = 0

    def expect(self, expectation: Expectation) -> None:
        """Say what the next frame is, before its samples arrive."""
        self._expected.append(expectation)

    @guarded
    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._report and len(inputs[0]) and self.nitems_read(0) == self._next_frame_start:
            self._next_frame_start += self._plan.samples
            if BATCH in (tags := next_tags(self)):
                self.expect(Expectation(tags[BATCH], tags[COUNT], 1.0, self._everyone))
        return super().general_work(inputs, outputs)

    def process(self, items: np.ndarray) -> np.ndarray:
        untagged = Expectation(self._frames_seen, self._plan.values, DRIVE, self._everyone)
        self._frames_seen += 1
        expected = self._expected.popleft() if self._expected else untagged
        reception = receive(self._plan, self._scheme, items, expected, self._check)
        (self._report or self._tag)(expected, reception)
        if reception.outcome != "delivered" or reception.symbols is None:
            return items[:0]
        return reception.symbols.ravel()

    def _tag(self, expected: Expectation, reception: Reception) -> None:
        if reception.outcome == "delivered":
            add_tags(self, self.nitems_written(0), {BATCH: expected.batch, COUNT: expected.count})
