"""The equaliser for a graph with no host, where stream tags say what each frame is."""

import numpy as np

from oac_blocks.blocks.base import guarded
from oac_blocks.blocks.equaliser import Equaliser
from oac_blocks.blocks.tags import BATCH, COUNT, add_tags, next_tags
from oac_blocks.errors import require
from oac_blocks.frame.equaliser import Expectation, Reception
from oac_blocks.schemes.base import Scheme


class TaggedEqualiser(Equaliser):
    """Takes a `Synchroniser`'s tagged frames or `Framer`s' bare ones, and tags what it delivers."""

    def __init__(self, scheme: Scheme, check_alignment: bool = True) -> None:
        require(
            scheme.alignment != "measured",
            f"The {scheme.settings.decoder} decoder needs each node's gain, which a stream of "
            "symbols does not carry. Use the Replay or the Receiver block, or another decoder.",
        )
        super().__init__(scheme, check_alignment, self._tag)
        self._next_frame = 0

    @guarded
    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if len(inputs[0]) and self.nitems_read(0) == self._next_frame:
            self._next_frame += self._plan.samples
            if BATCH in (tags := next_tags(self)):
                everyone = np.ones(self._plan.nodes, bool)
                self.expect(Expectation(tags[BATCH], tags[COUNT], 1.0, everyone))
        return super().general_work(inputs, outputs)

    def _tag(self, expected: Expectation, reception: Reception) -> None:
        if reception.outcome == "delivered":
            add_tags(self, self.nitems_written(0), {BATCH: expected.batch, COUNT: expected.count})
