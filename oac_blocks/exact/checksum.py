"""A linear checksum: the sum of the nodes' checksums is the checksum of their sum.

Node k, with digits d_ki, sends

    h_k = sum_i w_i d_ki + t_k + sum_r a_kr   (mod P),

where the last sum is over the rows r that it sits out. The weights w, the tags t and the terms a
are hashed anew for each batch. The receiver accepts digit sums s_i only if sum_k h_k equals
sum_i w_i s_i plus the t and a of the nodes that it expects.

A wrong s_i, a missing or extra node, or a row wrongly taken for absent leaves in the difference a
term c x, where x is one of w, t or a, and 0 < |c| < P. As P is prime, one x in P cancels the rest.
So if the hashes act as uniform numbers that the damage does not depend on, a test passes it with
probability 1/P (as in Carter and Wegman's universal hashing). It guards against accidents only.
"""

import numpy as np

from oac_blocks.exact import keys

PRIME = 2**31 - 1
#: Checksums with independent weights. One would let 5e-10 of the damaged attempts pass.
WORDS = 2
#: The chance that one test passes a wrong batch.
MISS_PROBABILITY = float(PRIME) ** -WORDS


def of_digits(key: tuple[int, ...], digits: np.ndarray) -> np.ndarray:
    """sum_i w_i d_i mod P, for each of the `WORDS`. `key` names the batch."""
    counters = np.arange(WORDS * len(digits)).reshape(WORDS, -1)
    weights = keys.integers((keys.WEIGHTS, *key), counters, PRIME)
    return (weights * digits % PRIME).sum(axis=1) % PRIME


def of_presence(key: tuple[int, ...], nodes: np.ndarray, absent: np.ndarray | None) -> np.ndarray:
    """The t and a of `nodes`, added mod P. `absent` (nodes, rows) marks the rows they sit out."""
    words = np.arange(WORDS)[:, None]
    total = keys.integers((keys.TAGS, *key), WORDS * nodes + words, PRIME).sum(axis=1)
    if absent is not None:
        which, rows = np.nonzero(absent)
        cells = nodes[which] * absent.shape[1] + rows
        total += keys.integers((keys.ABSENCES, *key), WORDS * cells + words, PRIME).sum(axis=1)
    return total % PRIME
