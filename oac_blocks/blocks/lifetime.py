"""Keeps a Python block alive for as long as the graph that it is connected in.

GNU Radio's scheduler calls a Python block through a borrowed pointer. Once Python has freed a
block that only a local variable held, that call is a segmentation fault.
"""

import functools
from typing import Any

_KEPT = "_oac_python_blocks"


def keep_connected_blocks(gr: Any) -> None:
    """Make `connect`, of every top and hierarchical block, hold the Python blocks it is given.

    Blocks written in C++ need no such care, and are freed as before.
    """
    connect = gr.hier_block2.connect

    def runs_python(block: Any) -> bool:
        if isinstance(block, gr.hier_block2):
            return _KEPT in vars(block)
        return isinstance(block, gr.basic_block | gr.sync_block)

    @functools.wraps(connect)
    def connect_and_keep(graph: Any, *points: Any) -> None:
        connect(graph, *points)
        for point in points:
            block = point[0] if isinstance(point, tuple | list) else point
            if block is not graph and runs_python(block):
                vars(graph).setdefault(_KEPT, {})[id(block)] = block

    gr.hier_block2.connect = connect_and_keep
