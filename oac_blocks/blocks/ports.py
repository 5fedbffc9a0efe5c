"""Blocks through which a program hands arrays to a running graph, and takes arrays from it."""

import queue

import numpy as np

from oac_blocks.blocks.base import DONE, Block, guarded
from oac_blocks.blocks.framed import BUFFER_ITEMS


class Inlet(Block):
    """A source block that sends the arrays put in `arrays`, and ends the stream at None."""

    def __init__(self, dtype: type) -> None:
        super().__init__(None, dtype)
        self.set_min_output_buffer(0, BUFFER_ITEMS)
        self.arrays: queue.SimpleQueue[np.ndarray | None] = queue.SimpleQueue()
        self._unsent: np.ndarray = np.empty(0, dtype)

    @guarded
    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not len(self._unsent):
            if (array := self.arrays.get()) is None:
                return DONE
            self._unsent = array
        count = min(len(outputs[0]), len(self._unsent))
        outputs[0][:count], self._unsent = self._unsent[:count], self._unsent[count:]
        return count


class Outlet(Block):
    """A sink block that puts a copy of what it receives in `arrays`."""

    def __init__(self, dtype: type) -> None:
        super().__init__(dtype, None)
        self.arrays: queue.SimpleQueue[np.ndarray] = queue.SimpleQueue()

    @guarded
    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self.arrays.put(inputs[0].copy())
        self.consume_each(len(inputs[0]))
        return 0
