"""A base for blocks that hold samples back, and must give them up when their input ends.

The scheduler does not tell a Python block of that end while it can still write. So this is two
blocks: a sink, whose `stop` is the news, and a source that outlives it.
"""

from collections.abc import Callable

import numpy as np

from oac_blocks.blocks.base import DONE, fail, gr, guarded
from oac_blocks.blocks.queue_source import QueueSource


class DrainingBlock(gr.hier_block2):
    """The base of blocks that hold samples back, and give them up when their input ends.

    Complex streams in step in, and one out: whatever `feed` and `flush` put in `self._out`.
    """

    def __init__(self, inputs: int) -> None:
        super().__init__(
            type(self).__name__,
            gr.io_signature(inputs, inputs, gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        self._intake, self._out = (
            _Intake(inputs, self._take, self._finish),
            QueueSource(np.complex64),
        )
        for port in range(inputs):
            self.connect((self, port), (self._intake, port))
        self.connect(self._out, self)

    def feed(self, samples: np.ndarray) -> None:
        """`samples` are (inputs, n)."""
        raise NotImplementedError

    def flush(self) -> None:
        raise NotImplementedError

    @guarded
    def _take(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self._out.wait_for_room()
        if self._out.is_closed:
            return DONE
        self.feed(np.array(inputs))
        return len(inputs[0])

    def _finish(self) -> None:
        try:
            if not self._out.is_closed and "failure" not in vars(self):
                self.flush()
        except Exception as error:
            fail(self, error)
        finally:
            self._out.end()


class _Intake(gr.sync_block):
    def __init__(self, inputs: int, work: Callable[..., int], stopped: Callable[[], None]) -> None:
        super().__init__("Intake", [np.complex64] * inputs, None)
        self.work, self._stopped = work, stopped

    def stop(self) -> bool:
        self._stopped()
        return True
