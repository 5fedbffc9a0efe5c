"""The mapper block: levels in, symbols out."""

from typing import Any

import numpy as np

from oac_blocks.blocks.base import Block, guarded
from oac_blocks.errors import require
from oac_blocks.schemes.base import Scheme, look_up

#: Buffers of this many items make each call long enough for NumPy to outrun a C++ block.
LARGE_BUFFER_ITEMS = 2**18
_CACHE_ITEMS = 2**15


def use_large_buffers(*blocks: Any) -> None:
    """Enlarge the output buffers of a mapper or slicer and of the block that feeds it.

    Call it before the graph starts. It buys throughput with latency.
    """
    for block in blocks:
        # The form without a port logs a line on standard output.
        block.set_min_output_buffer(0, LARGE_BUFFER_ITEMS)


class Mapper(Block):
    """The mapper: turns each float32 level into `scheme.uses` complex64 symbols.

    A level of NaN means that the node sits that row out.
    """

    def __init__(self, scheme: Scheme, node: int = 0, seed: int = 0) -> None:
        require(0 <= node < scheme.nodes, f"The node must be from 0 to {scheme.nodes - 1}.")
        super().__init__(np.float32, np.complex64)
        self.set_relative_rate(scheme.uses, 1)
        self.set_output_multiple(scheme.uses)
        self._scheme, self._node, self._table = scheme, node, scheme.table(node)
        self._rng = np.random.default_rng([seed, node])

    @guarded
    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        uses = self._scheme.uses
        count = min(len(inputs[0]), len(outputs[0]) // uses)
        levels, symbols = inputs[0][:count], outputs[0][: count * uses].reshape(count, uses)
        for start in range(0, count, _CACHE_ITEMS):
            part = slice(start, start + _CACHE_ITEMS)
            if self._table is None:
                symbols[part] = self._scheme.encode(levels[part], self._node, self._rng)
            else:
                look_up(self._table, levels[part], out=symbols[part])
        self.consume_each(count)
        return count * uses


class OscillatorBank(Mapper):
    """Log-FSK's mapper: each level selects the logarithm of one DCT tone, sent on I."""

    def __init__(self, scheme: Scheme, node: int = 0, seed: int = 0) -> None:
        name = scheme.settings.name
        require(name == "log-fsk", f"This block is for log-fsk. For {name}, use the Mapper.")
        super().__init__(scheme, node, seed)


def mapper_for(scheme: Scheme, node: int = 0, seed: int = 0) -> Mapper:
    """The mapper block that bears the scheme's name."""
    return (OscillatorBank if scheme.settings.name == "log-fsk" else Mapper)(scheme, node, seed)
