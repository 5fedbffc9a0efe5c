"""The slicer block: the sum of the nodes' symbols in, estimates out."""

import importlib
from collections import deque

import numpy as np

from oac_blocks.blocks.base import Block, guarded
from oac_blocks.errors import require
from oac_blocks.schemes.base import Scheme

_CACHE_ITEMS = 2**15

#: The gains, who is present and the noise's reach. The last axis of each runs over the values.
SideInformation = tuple[np.ndarray | None, np.ndarray | None, np.ndarray | None]


class Slicer(Block):
    """The slicer: turns each `scheme.uses` complex64 symbols into one float32 estimate.

    The estimate is of the scheme's statistic, usually the sum of the nodes' levels.
    """

    def __init__(self, scheme: Scheme) -> None:
        importlib.import_module("oac_blocks.schemes.kernels")  # compiles, before the stream starts
        super().__init__(np.complex64, np.float32, scheme.uses)
        self.set_relative_rate(1, scheme.uses)
        self._scheme, self._decode = scheme, scheme.stream_decoder()
        self._expected: deque[tuple[int, SideInformation]] = deque()
        self._used = 0

    def expect(
        self,
        count: int,
        gains: np.ndarray | None = None,
        present: np.ndarray | None = None,
        reach: np.ndarray | None = None,
    ) -> None:
        """Queue what a stream decoder takes besides symbols, before the next values arrive.

        `gains` and `present` have the shape (nodes, count), and `reach` (count,).
        """
        if count > 0:
            self._expected.append((count, (gains, present, reach)))

    @guarded
    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        uses = self._scheme.uses
        count = min(len(inputs[0]) // uses, len(outputs[0]))
        symbols, done = inputs[0][: count * uses].reshape(count, uses), 0
        while done < count:
            size, side = self._next(min(count - done, max(1, _CACHE_ITEMS // uses)))
            part = slice(done, done + size)
            outputs[0][part] = self._decode(symbols[part], *side)
            done += size
        self.consume_each(count * uses)
        return count

    def _next(self, most: int) -> tuple[int, SideInformation]:
        """Take the side information of up to `most` values off the queue."""
        if not self._expected:
            return most, (None, None, None)
        count, side = self._expected[0]
        part = slice(self._used, min(count, self._used + most))
        self._used = part.stop % count
        if part.stop == count:
            self._expected.popleft()
        gains, present, reach = (None if array is None else array[..., part] for array in side)
        return part.stop - part.start, (gains, present, reach)


class Demodulator(Slicer):
    """Log-FSK's slicer: each `scheme.uses` samples of the added tones give one estimate."""

    def __init__(self, scheme: Scheme) -> None:
        name = scheme.settings.name
        require(name == "log-fsk", f"This block is for log-fsk. For {name}, use the Slicer.")
        super().__init__(scheme)


def slicer_for(scheme: Scheme) -> Slicer:
    """The slicer block that bears the scheme's name."""
    return (Demodulator if scheme.settings.name == "log-fsk" else Slicer)(scheme)
