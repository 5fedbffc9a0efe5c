"""One measurement of every node's channel, from the pilot tones in a radio buffer."""

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.kernel_maths import angle, median, power, unit

#: A block counts as part of an outage under this share of the buffer's median size, if it is also
#: `_SIGMAS` deviations under it. A measurement must stand as far above its own noise.
_OUTAGE_SHARE, _SIGMAS = 0.8, 4.0
_LEAST_VARIANCE = 1e-10


@kernel
def average_tones(
    received: np.ndarray, sent: np.ndarray, slopes: np.ndarray, block_seconds: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The weighted mean of h = received / sent over the blocks, about the middle of the buffer.

    Blocks that an impulse struck weigh less, and blocks in an outage nothing.

    Args:
        received: (blocks, watched bins), the gains of the tones and then of the empty bins.
        sent: (blocks, nodes), the complex amplitude of each tone; 0 where none was sent.
        slopes: each channel's turn in radians a second, which is taken out first.
        block_seconds: the length of a block.

    Returns:
        For each node: ln |h|, the phase of h, and the variance of either, which is infinite for a
        node that was not heard in half of the blocks.
    """
    blocks, nodes = sent.shape
    noise, found = np.empty(blocks), np.zeros((3, nodes))
    for block in range(blocks):
        noise[block] = 1e-30
        for column in range(nodes, received.shape[1]):
            noise[block] += power(received[block, column]) / (received.shape[1] - nodes)
    usual = median(noise)
    channel, sizes, weights = np.zeros(blocks, np.complex128), np.zeros(blocks), np.zeros(blocks)
    for node in range(nodes):
        step = unit(-slopes[node] * block_seconds)
        turn = unit(slopes[node] * block_seconds * (blocks - 1) / 2)
        for block in range(blocks):
            drive = power(sent[block, node])
            channel[block] = (
                received[block, node] * np.conj(sent[block, node]) * turn * (1 / (drive + 1e-60))
            )
            sizes[block] = np.sqrt(power(channel[block]))
            weights[block] = drive / max(noise[block], usual)
            turn *= step
        size, count, weight, total = median(sizes), 0, 0.0, 0j
        for block in range(blocks):
            is_low = sizes[block] < _OUTAGE_SHARE * size
            if is_low and 2 * weights[block] * (size - sizes[block]) ** 2 > _SIGMAS**2:
                weights[block] = 0
            count += weights[block] > 0
            weight += weights[block]
            total += weights[block] * channel[block]
        found[2, node] = np.inf
        if 2 * count > blocks:
            mean, scatter = total * (1 / weight), 0.0
            for block in range(blocks):
                scatter += weights[block] * power(channel[block] - mean)
            variance = scatter / (count - 1) / weight
            # The blocks' own scatter is the better measure, but by chance it can be very small.
            if power(mean) > _SIGMAS**2 * max(variance, 0.5 / weight):
                found[0, node] = np.log(power(mean)) / 2
                found[1, node] = angle(mean)
                found[2, node] = variance / power(mean) / 2 + _LEAST_VARIANCE
    return found[0], found[1], found[2]
