"""The layout of a frame: guard, a pilot block for each node, data, and shared closing blocks."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oac_blocks.errors import require
from oac_blocks.frame.modem import BLOCK_SAMPLES, BLOCK_SYMBOLS

#: There are no more bins for pilot tones.
MAX_NODES = 128
#: Nodes that share one closing block.
CLOSING_SHARE = 21
#: In place of a batch number: a frame with silence for data, and one with closing codes for data.
NO_DATA = -1
SOUNDING = -2

#: Up to this sample rate, and at any rate in format version 1, frames have the same blocks.
BASE_RATE = 1e6

# The blocks of a three-node frame at `BASE_RATE`, 10.9 ms, and those of them that hold no data.
_BASE_BLOCKS, _BASE_OVERHEAD = 40, 5


@dataclass(frozen=True)
class FramePlan:
    """The layout of a frame, for `nodes` nodes and a scheme of `uses` channel uses to a value.

    Above 1 MS/s it gains data blocks, so that the hosts have no more frames a second to handle.
    """

    nodes: int
    uses: int = 1
    sample_rate: float = BASE_RATE

    def __post_init__(self) -> None:
        require(
            1 <= self.nodes <= MAX_NODES,
            f"nodes is {self.nodes}; the air interface carries 1 to {MAX_NODES}. "
            "`oac design` and `oac sweep` take more.",
        )

    @cached_property
    def closing_blocks(self) -> int:
        return math.ceil(self.nodes / CLOSING_SHARE)

    @property
    def closing_codes(self) -> int:
        """The most nodes in one closing block."""
        return math.ceil(self.nodes / self.closing_blocks)

    @cached_property
    def data_blocks(self) -> int:
        """Enough to keep the pilots under a third of the frame."""
        pilots = self.nodes + self.closing_blocks
        fewest = round(_BASE_BLOCKS * max(self.sample_rate / BASE_RATE, 1)) - _BASE_OVERHEAD
        return max(fewest, 2 * pilots, math.ceil(self.uses / BLOCK_SYMBOLS))

    @cached_property
    def blocks(self) -> int:
        return 1 + self.nodes + self.data_blocks + self.closing_blocks

    @property
    def samples(self) -> int:
        return self.blocks * BLOCK_SAMPLES

    @property
    def values(self) -> int:
        """How many values a frame carries: one batch."""
        return self.data_blocks * BLOCK_SYMBOLS // self.uses

    @property
    def opening(self) -> slice:
        return slice(1, 1 + self.nodes)

    @property
    def data(self) -> slice:
        return slice(1 + self.nodes, self.blocks - self.closing_blocks)

    @property
    def closing(self) -> slice:
        return slice(self.blocks - self.closing_blocks, self.blocks)

    @cached_property
    def block_times(self) -> np.ndarray:
        """Samples from the frame's start to the middle of each block."""
        return (np.arange(self.blocks) + 0.5) * BLOCK_SAMPLES

    @cached_property
    def pilot_blocks(self) -> np.ndarray:
        """(2, nodes): the block of each node's opening pilot, and of its closing code."""
        return (self.pilot_times // BLOCK_SAMPLES).astype(int)

    @cached_property
    def pilot_times(self) -> np.ndarray:
        """(2, nodes): the middle of each node's opening pilot, and of its closing code."""
        shared = np.arange(self.nodes) % self.closing_blocks
        return np.stack([self.block_times[self.opening], self.block_times[self.closing][shared]])
