"""The mapper block: levels in, symbols out."""

from typing import Any

import numpy as np

from oac_blocks.blocks.base import Block, guarded
from oac_blocks.errors import require
from oac_blocks.schemes.base import Scheme

#: Buffers of this many items make each call long enough to hide the cost of calling Python.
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
        from oac_blocks.schemes.kernels import copy_rows  # compiles, before the stream starts

        require(0 <= node < scheme.nodes, f"The node must be from 0 to {scheme.nodes - 1}.")
        super().__init__(np.float32, np.complex64)
        self.set_relative_rate(scheme.uses, 1)
        self.set_output_multiple(scheme.uses)
        self._scheme, self._node, self._copy_rows = scheme, node, copy_rows
        table = scheme.table(node)
        self._table = None if table is None else _checked(table, scheme.uses)
        self._rng = np.random.default_rng([seed, node])

    @guarded
    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        uses = self._scheme.uses
        count = min(len(inputs[0]), len(outputs[0]) // uses)
        levels, symbols = inputs[0][:count], outputs[0][: count * uses].reshape(count, uses)
        if self._table is not None:
            self._copy_rows(self._table, levels, symbols)
        else:
            for start in range(0, count, _CACHE_ITEMS):
                part = slice(start, start + _CACHE_ITEMS)
                symbols[part] = self._scheme.encode(levels[part], self._node, self._rng)
        self.consume_each(count)
        return count * uses


class OscillatorBank(Mapper):
    """Log-FSK's mapper: each level selects the logarithm of one DCT tone, sent on I."""

    def __init__(self, scheme: Scheme, node: int = 0, seed: int = 0) -> None:
        name = scheme.settings.name
        require(name == "log-fsk", f"This block is for log-fsk. For {name}, use the Mapper.")
        super().__init__(scheme, node, seed)


def _checked(table: np.ndarray, uses: int) -> np.ndarray:
    """A table, which may be a plug-in's, as the compiled loop needs it. That checks no bounds."""
    require(
        np.shape(table)[1:] == (uses,) and len(table) > 0,
        f"The scheme's table has the shape {np.shape(table)}. Make it (alphabet, {uses}).",
    )
    return np.ascontiguousarray(table, np.complex64)


def mapper_for(scheme: Scheme, node: int = 0, seed: int = 0) -> Mapper:
    """The mapper block that bears the scheme's name."""
    return (OscillatorBank if scheme.settings.name == "log-fsk" else Mapper)(scheme, node, seed)
