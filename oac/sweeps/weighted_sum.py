"""The inner loop of trials in a fading channel: look up each node's symbol, weigh it and add."""

import numpy as np

from oac_blocks.compiled import kernel


@kernel
def weighted_sum(table: np.ndarray, rows: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """The sum (n, uses) over the nodes of `gains` times `table[rows]`. Both are (nodes, n)."""
    nodes, count = rows.shape
    signal = np.zeros((count, table.shape[1]), np.complex64)
    if table.shape[1] == 1:  # the usual case, which is faster without the innermost loop
        symbols, sums = table.ravel(), signal.ravel()
        for node in range(nodes):
            for n in range(count):
                sums[n] += gains[node, n] * symbols[rows[node, n]]
        return signal
    for n in range(count):
        for node in range(nodes):
            for use in range(table.shape[1]):
                signal[n, use] += gains[node, n] * table[rows[node, n], use]
    return signal
