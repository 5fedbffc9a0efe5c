"""Keeps an impulse that strikes a pilot from passing for a misaligned or a missing node.

The pilot estimators cut impulses back, and then think their results surer than they are. The empty
bins beside the pilot tones show which blocks were struck.
"""

from dataclasses import replace

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.frame import response
from oac_blocks.frame.measurement import UNCLEAR_VARIANCE, Measurement
from oac_blocks.frame.modem import BLOCK_SYMBOLS
from oac_blocks.frame.plan import FramePlan
from oac_blocks.frame.tone_gains import ToneGains

#: A block was struck if its empty bins hold this many times the noise that its pilot's fit left.
_STRUCK = 3.0
#: In Cauchy noise, the error of a struck pilot is about this many times its stated variance.
_INFLATION = 4.0


def struck_variances(plan: FramePlan, found: Measurement, tones: ToneGains) -> np.ndarray:
    """`found.variances`, enlarged for the pilots that an impulse struck."""
    return _struck_variances(found.variances, tones.block_noise, plan.pilot_blocks)


@kernel
def _struck_variances(variances: np.ndarray, noise: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    enlarged = np.empty(variances.shape)
    for end in range(2):
        for node in range(blocks.shape[1]):
            variance = variances[end, node]
            is_struck = noise[blocks[end, node]] > _STRUCK * BLOCK_SYMBOLS * variance
            enlarged[end, node] = _INFLATION * variance if is_struck else variance
    return enlarged


@kernel
def _to_be_helped(
    variances: np.ndarray, enlarged: np.ndarray, has_tone: np.ndarray, active: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The nodes whose opening pilots were struck, and whether there is any help for them."""
    struck, any_struck, majority = np.zeros(len(active), np.bool_), False, 0
    for node in range(len(active)):
        if active[node]:
            is_drowned = variances[0, node] > UNCLEAR_VARIANCE
            struck[node] = has_tone[node] and (is_drowned or enlarged[0, node] > variances[0, node])
            any_struck |= struck[node]
            majority += 1 if is_drowned else -1
    return struck, any_struck and majority <= 0


def past_impulses(
    plan: FramePlan, found: Measurement, tones: ToneGains, active: np.ndarray
) -> Measurement:
    """`found`, with each struck opening pilot helped out by its node's closing code.

    The tone carries the closing code's gain back to the frame's start, and the two estimates are
    weighted by their precision. Such a pilot says nothing of echoes. If most of the opening pilots
    are drowned, nothing vouches for the frame, and it is left as it is.
    """
    variances = struck_variances(plan, found, tones)
    struck, can_help = _to_be_helped(found.variances, variances, tones.is_there, active)
    if not can_help:
        return found
    at_pilots = np.arange(plan.nodes), plan.pilot_blocks
    opening, closing = tones.gains[at_pilots] + 1e-20
    carried = found.gains[1] * opening / closing
    of_carried = variances[1] + tones.variances[at_pilots].sum(axis=0) / np.abs(closing) ** 2
    share = np.where(struck, variances[0] / (variances[0] + of_carried), 0)
    gains = np.stack([found.gains[0] + share * (carried - found.gains[0]), found.gains[1]])
    variances[0] *= 1 - share
    variances[1] = np.minimum(variances[1], np.maximum(found.variances[1], UNCLEAR_VARIANCE / 2))
    flat = gains[0, :, None] * (response.BASIS @ found.common) / np.abs(found.common).sum()
    terms = np.where(struck[:, None], flat, found.terms)
    terms, gains = terms.astype(np.complex64), gains.astype(np.complex64)
    return replace(found, terms=terms, gains=gains, variances=variances)
