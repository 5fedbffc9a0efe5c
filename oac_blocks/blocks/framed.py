"""A base for blocks that work a frame at a time, however the scheduler cuts their streams."""

import numpy as np

from oac_blocks.blocks.base import Block, gr, guarded

#: Room for a whole frame of a few nodes, so that one call moves it.
BUFFER_ITEMS = 2**16


class FramedBlock(Block):
    """The base of blocks that work a frame at a time.

    Gathers `size` complex items, passes them to `process`, and sends on what that returns.
    """

    def __init__(self, size: int) -> None:
        super().__init__(np.complex64, np.complex64)
        self.set_min_output_buffer(0, BUFFER_ITEMS)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._gathered = np.empty(size, np.complex64)
        self._filled = 0
        self._unsent = np.empty(0, np.complex64)

    def process(self, items: np.ndarray) -> np.ndarray:
        """`items` is overwritten after the call."""
        raise NotImplementedError

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if len(self._unsent) else 1]

    @guarded
    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not len(self._unsent):
            count = min(len(inputs[0]), len(self._gathered) - self._filled)
            self._gathered[self._filled : self._filled + count] = inputs[0][:count]
            self.consume_each(count)
            self._filled += count
            if self._filled == len(self._gathered):
                self._filled, self._unsent = 0, self.process(self._gathered)
        count = min(len(outputs[0]), len(self._unsent))
        outputs[0][:count], self._unsent = self._unsent[:count], self._unsent[count:]
        return count
