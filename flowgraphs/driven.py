"""A chain of blocks that its host drives in step: an array in, then wait for what comes out.

Nothing is queued between calls, so the graph adds no delay to the alignment loop, and its results
do not depend on the scheduler.
"""

import queue
from typing import Any, TypeVar

import numpy as np

from oac_blocks.blocks.base import first_failure, gr
from oac_blocks.blocks.ports import Inlet, Outlet
from oac_blocks.failures import explained

Item = TypeVar("Item")


class DrivenGraph:
    """A flowgraph that a host feeds one array at a time. It runs from creation until `close`."""

    def __init__(self, takes: type, blocks: list[Any], gives: type) -> None:
        self._inlet, self._outlet = Inlet(takes), Outlet(gives)
        self._blocks = [self._inlet, *blocks, self._outlet]
        self._graph = gr.top_block(type(self).__name__)
        self._graph.connect(*self._blocks)
        self._graph.start()

    def close(self) -> None:
        self._inlet.arrays.put(None)
        self._graph.stop()
        self._graph.wait()

    def _send(self, array: np.ndarray) -> None:
        self._inlet.arrays.put(array)

    def _collect(self, count: int) -> np.ndarray:
        parts = []
        while count > 0:
            parts.append(self._await(self._outlet.arrays))
            count -= len(parts[-1])
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _await(self, source: "queue.SimpleQueue[Item]") -> Item:
        while True:
            try:
                return source.get(timeout=0.1)
            except queue.Empty:
                failure = first_failure(self._blocks)
            if failure is not None:
                raise explained(failure)
