"""A source that is filled from another thread, with arrays of any length."""

import threading
from collections import deque
from collections.abc import Callable, Mapping

import numpy as np

from oac_blocks.blocks.base import DONE, gr, guarded
from oac_blocks.blocks.framed import BUFFER_ITEMS
from oac_blocks.blocks.tags import add_tags

_FULL_ITEMS = 2**18
#: The scheduler can stop a block only between calls of `work`.
_PATIENCE_SECONDS = 0.05


class QueueSource(gr.sync_block):
    """A source block that another thread fills with arrays.

    `started` and `stopped` are called, in the block's own thread, as the graph does either.

    Attributes:
        is_closed: whether the graph has stopped reading.
    """

    def __init__(
        self,
        dtype: type,
        started: Callable[[], None] = lambda: None,
        stopped: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__("QueueSource", None, [dtype])
        self.set_min_output_buffer(0, BUFFER_ITEMS)
        self._started, self._stopped = started, stopped
        self._changed = threading.Condition()
        self._arrays: deque[tuple[np.ndarray, Mapping[str, int]]] = deque()
        self._held = 0
        self._has_ended = self.is_closed = False

    @property
    def is_full(self) -> bool:
        return self._held >= _FULL_ITEMS

    def put(self, array: np.ndarray, tags: Mapping[str, int] | None = None) -> None:
        """Never waits, however full it is. `tags` go on the array's first item."""
        with self._changed:
            if len(array) and not self.is_closed:
                self._arrays.append((array, tags or {}))
                self._held += len(array)
                self._changed.notify_all()

    def wait_for_room(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.is_closed or not self.is_full)

    def end(self) -> None:
        """The stream ends after what has been put."""
        with self._changed:
            self._has_ended = True
            self._changed.notify_all()

    def close(self) -> None:
        """Take no more, and release whoever waits for room."""
        with self._changed:
            self.is_closed = True
            self._changed.notify_all()

    def start(self) -> bool:
        self._started()
        return True

    def stop(self) -> bool:
        self.close()
        self._stopped()
        return True

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        with self._changed:
            self._changed.wait_for(lambda: self._arrays or self._has_ended, _PATIENCE_SECONDS)
            if not self._arrays:
                return DONE if self._has_ended else 0
            array, tags = self._arrays.popleft()
            count = min(len(array), len(outputs[0]))
            if count < len(array):
                self._arrays.appendleft((array[count:], {}))
            self._held -= count
            self._changed.notify_all()
        add_tags(self, self.nitems_written(0), tags)
        outputs[0][:count] = array[:count]
        return count
