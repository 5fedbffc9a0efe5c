"""The block behind the Transmitter's input port."""

import numpy as np

from hosts.rounds.spool import CHUNK
from hosts.rounds.stream_feed import StreamFeed
from oac_blocks.blocks.base import DONE, gr, guarded

#: The scheduler can stop a block only between calls of `work`.
_PATIENCE_SECONDS = 0.05


class FeedSink(gr.sync_block):
    """A sink that passes float32 values to a node's feed, no faster than the air takes them.

    Attributes:
        is_closed: set this once the host has ended, so that the blocks upstream end too.
    """

    def __init__(self, feed: StreamFeed) -> None:
        super().__init__("FeedSink", [np.float32], None)
        self._feed, self.is_closed = feed, False

    def stop(self) -> bool:
        self._feed.end()
        return True

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.is_closed:
            return DONE
        if not self._feed.wait_for_room(_PATIENCE_SECONDS):
            return 0
        self._feed.put(values := inputs[0][:CHUNK])
        return len(values)
