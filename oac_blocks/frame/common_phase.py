"""The phase that all the nodes have in common, block by block, and their gains without it."""

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.frame.response import significant
from oac_blocks.kernel_maths import angle, power, quotient, unit

#: A common phase that moves more than this between the pilots may not have moved in a line.
_MOST_COMMON_TURN = np.pi / 4


@kernel
def line_through_pilots(
    gains: np.ndarray,
    variances: np.ndarray,
    pilot_blocks: np.ndarray,
    active: np.ndarray,
    blocks: int,
) -> tuple[np.ndarray, bool]:
    """The common phase at each block, as a line through the opening and the closing pilots; and
    whether it moved too far between them for a line to be trusted.

    `gains`, `variances` and `pilot_blocks` are (2, nodes).
    """
    opening, of_opening, start = _sum_of_pilots(gains[0], variances[0], pilot_blocks[0], active)
    closing, of_closing, stop = _sum_of_pilots(gains[1], variances[1], pilot_blocks[1], active)
    noise, rise = of_opening + of_closing, angle(closing * opening.conjugate())
    middle = significant(angle(opening * unit(rise / 2)), noise / 4)
    line = np.empty(blocks)
    for block in range(blocks):
        line[block] = middle + significant(rise, noise) * ((block - start) / (stop - start) - 0.5)
    return line, abs(rise) > _MOST_COMMON_TURN + 4 * np.sqrt(noise)


@kernel
def _sum_of_pilots(
    gains: np.ndarray, variances: np.ndarray, blocks: np.ndarray, active: np.ndarray
) -> tuple[complex, float, float]:
    """The sum of the active nodes' gains, the variance of its phase, and their mean block."""
    total, variance, place, count = 1e-20 + 0j, 0.0, 0, 0
    for node in range(len(active)):
        if active[node]:
            total, variance = total + gains[node], variance + variances[node]
            place, count = place + blocks[node], count + 1
    return total, variance / power(total) / 2, place / count


@kernel
def tied_to_pilots(
    gains: np.ndarray,
    variances: np.ndarray,
    pilot_blocks: np.ndarray,
    size: float,
    tones: np.ndarray,
    tone_variances: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each node's gain in the data band (nodes, blocks) against `size`, and the variance of that.

    Echoes and timing give a tone another gain than the band's. The ratio of the two is measured at
    the node's two pilots, and is taken to move in a line between them.
    """
    tied, doubts = np.empty(tones.shape, np.complex128), np.empty(tones.shape)
    for node in range(len(tones)):
        start, stop = pilot_blocks[0, node], pilot_blocks[1, node]
        early = quotient(gains[0, node], tones[node, start]) * (1 / size)
        late = quotient(gains[1, node], tones[node, stop]) * (1 / size)
        of_ratio = max(
            variances[0, node] / size**2 + tone_variances[node, start] * power(early),
            variances[1, node] / size**2 + tone_variances[node, stop] * power(late),
        )
        for block in range(tones.shape[1]):
            ratio = early + (late - early) * ((block - start) / (stop - start))
            tied[node, block] = tones[node, block] * ratio
            doubts[node, block] = tone_variances[node, block] * power(ratio) + of_ratio
    return tied, doubts


@kernel
def remove_common_phase(
    gains: np.ndarray, variances: np.ndarray, active: np.ndarray, line: np.ndarray
) -> np.ndarray:
    """Take the common phase out of `gains` (nodes, blocks) in place, and give it for each block.

    It is `line`, plus the gains' wander about it as far as that stands out from the noise. The
    wander is scaled by 1 - 3 noise / power: Wiener's factor, with a margin, since a correction
    made from noise would add that noise to the data.
    """
    phases, noise, wander = np.empty(len(line)), 0.0, 1e-30
    for block in range(len(line)):
        total, variance, count = 0j, 0.0, 0
        for node in range(len(active)):
            if active[node]:
                total, variance = total + gains[node, block], variance + variances[node, block]
                count += 1
        phases[block] = angle(total * unit(-line[block]))
        noise, wander = noise + variance / count**2 / 2, wander + phases[block] ** 2
    for block in range(len(line)):
        phases[block] = line[block] + phases[block] * max(0.0, 1 - 3 * noise / wander)
        undo = unit(-phases[block])
        for node in range(len(active)):
            gains[node, block] *= undo
    return phases
