"""Bounds how far impulses can have thrown each value of a frame, as the empty bins show.

An impulse is white, so a block with the noise power N in its empty bins has the noise energy
BLOCK_SYMBOLS x N in its symbols. No one symbol is thrown further than the root of that.
"""

import numpy as np

from oac_blocks.frame.modem import BLOCK_SYMBOLS
from oac_blocks.frame.plan import FramePlan

#: A burst has this many times the usual noise power, which Gaussian noise never reaches...
_OVER_USUAL = 4.0
#: ...and this share of the power of the nodes' sum. A weaker one throws few values far out.
_SHARE_OF_SUM = 0.3
#: The empty bins only estimate N, so the bound is widened by this factor.
_MARGIN = 1.3


def noise_reach(
    plan: FramePlan, block_noise: np.ndarray, usual: float, count: int
) -> np.ndarray | None:
    """That bound for the frame's first `count` values, inf in a burst; None if the noise is even.

    `block_noise` (blocks,) and its median, `usual`, are powers against one node's signal.
    """
    powers = block_noise[plan.data]
    if powers.max() <= _OVER_USUAL * usual:
        return None
    reach = _MARGIN * np.sqrt(BLOCK_SYMBOLS * powers, dtype=np.float32)
    reach[powers > max(_OVER_USUAL * usual, _SHARE_OF_SUM * plan.nodes)] = np.inf
    return np.repeat(reach, BLOCK_SYMBOLS)[: count * plan.uses].reshape(count, -1).max(axis=1)
