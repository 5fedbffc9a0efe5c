"""The equaliser: removes from a frame's data what all the nodes have in common, and judges it.

Block b arrives as y_b = c(f) exp(j t_b) sum of g_kb x_kb, plus noise. The response c and the phase
t_b are common to the nodes, and are divided out. Each node's own gain g_kb should be 1, and cannot
be undone, since only the sum is heard. So a frame in which it is too far from 1 is refused.
"""

from dataclasses import dataclass, replace

import numpy as np

from oac_blocks.compiled import kernel
from oac_blocks.frame import common_phase, modem
from oac_blocks.frame.impulses import past_impulses
from oac_blocks.frame.judgement import Outcome, is_aligned, is_aligned_throughout, presence
from oac_blocks.frame.measurement import Measurement, has_hole, measure
from oac_blocks.frame.modem import BLOCK_SYMBOLS
from oac_blocks.frame.plan import FramePlan
from oac_blocks.frame.tone_gains import ToneGains, measure_tones
from oac_blocks.kernel_maths import quotient, rms, turn
from oac_blocks.schemes.base import Scheme


@dataclass(frozen=True)
class Expectation:
    """What the receiver asked the nodes to send in a frame. It holds no value.

    Attributes:
        batch: the batch's number, or NO_DATA or SOUNDING.
        count: the values in it.
        target_amplitude: the amplitude at which every node was to arrive.
        active: (nodes,), the nodes that send data.
        present: (nodes, count), false where a node sits a row out; None if none does.
        shares: (nodes,), the share of the target amplitude at which each was to arrive, if the
            power policy lets some fall short; None if none does.
    """

    batch: int
    count: int
    target_amplitude: float
    active: np.ndarray
    present: np.ndarray | None = None
    shares: np.ndarray | None = None


@dataclass(frozen=True)
class Reception:
    """What the equaliser made of one frame.

    Attributes:
        symbols: (count, uses), for every data frame, whatever its outcome.
        gains: (nodes, count), if the decoder takes them.
        is_aligned: given if every node was there, whether or not the frame had to be aligned.
        tones: what the pilot tones showed.
    """

    measurement: Measurement
    outcome: Outcome
    symbols: np.ndarray | None = None
    gains: np.ndarray | None = None
    is_aligned: bool | None = None
    tones: ToneGains | None = None


def receive(
    plan: FramePlan, scheme: Scheme, samples: np.ndarray, expected: Expectation, check: bool = True
) -> Reception:
    """Without `check`, a frame is delivered however badly aligned, if every node is in it.

    A frame without pilot tones is judged by its two ends alone. That is a frame of format version
    1, or one from a recording that is too narrow to hold the tones.
    """
    spectra, active = modem.spectra(samples), expected.active
    bins = modem.band_of(spectra) * np.float32(1 / expected.target_amplitude)
    found = measure(plan, bins, expected.batch, active)
    tones = measure_tones(plan, spectra, expected.target_amplitude)
    if not expected.count:
        return Reception(found, "pilots", tones=tones)
    has_tones = 2 * np.count_nonzero(tones.is_there[active]) > np.count_nonzero(active)
    common, judged = _against_shares(found, expected)
    size = rms(common)
    if has_tones:
        judged = past_impulses(plan, judged, tones, active)
    pilots = judged.gains, judged.variances, plan.pilot_blocks
    phases, has_jumped = common_phase.line_through_pilots(*pilots, active, plan.blocks)
    if has_tones:
        by_block, doubts = common_phase.tied_to_pilots(*pilots, size, tones.gains, tones.variances)
        phases = common_phase.remove_common_phase(by_block, doubts, active, phases)
    blocks = _equalised(bins[plan.data], common, phases[plan.data])
    symbols = modem.despread(blocks).ravel()[: expected.count * plan.uses]
    symbols = symbols.reshape(-1, plan.uses)
    for node, sends in enumerate(active.tolist()):
        if not sends:  # as if it had sat every row out
            sat_out = np.full(expected.count, np.nan, np.float32)
            symbols = symbols + scheme.encode(sat_out, node, np.random.default_rng(0))
    gains = None
    if scheme.alignment == "measured":
        of_data = (
            by_block[:, plan.data] if has_tones else _between_pilots(plan, judged, size, phases)
        )
        middles = (np.arange(expected.count) * plan.uses + plan.uses // 2) // BLOCK_SYMBOLS
        gains = of_data.astype(np.complex64)[:, middles]
        if expected.shares is not None:
            gains *= expected.shares[:, None]
        gains[~active] = 1

    outcome, aligned = presence(judged, active, size, tones if has_tones else None), None
    if outcome == "delivered" and has_hole(samples):
        outcome = "missing"
    elif outcome == "delivered":
        noise = tones.noise / size**2 if has_tones else None
        aligned = scheme.alignment == "none" or not has_jumped
        aligned = aligned and is_aligned(judged, scheme, active, size, noise)
        if aligned and noise is not None:
            aligned = is_aligned_throughout(by_block, doubts, active, plan.data, scheme, noise)
        outcome = "misaligned" if check and not aligned else outcome
    return Reception(found, outcome, symbols, gains, aligned, tones)


def _against_shares(found: Measurement, expected: Expectation) -> tuple[np.ndarray, Measurement]:
    """The common response, and the measurement with each node against its own planned share."""
    if expected.shares is None:
        return found.common, found
    shares, heard = expected.shares, found.heard[0] & expected.active
    common = found.common / np.float32(shares[heard].mean() if heard.any() else 1)
    shares = shares.astype(np.float32)
    scaled = found.terms / shares[:, None], found.gains / shares, found.variances / shares**2
    return common, replace(
        found, terms=scaled[0], gains=scaled[1], variances=scaled[2], common=common
    )


@kernel
def _equalised(bins: np.ndarray, common: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Blocks of `bins`, divided by the common response and by each block's common phase."""
    inverse, blocks = np.empty(BLOCK_SYMBOLS, np.complex64), np.empty(bins.shape, np.complex64)
    for bin_ in range(BLOCK_SYMBOLS):
        inverse[bin_] = quotient(1 + 0j, common[bin_])
    for block in range(len(bins)):
        undo = turn(np.float32(-phases[block] / (2 * np.pi)))
        for bin_ in range(BLOCK_SYMBOLS):
            blocks[block, bin_] = bins[block, bin_] * inverse[bin_] * undo
    return blocks


def _between_pilots(
    plan: FramePlan, found: Measurement, size: float, common_phases: np.ndarray
) -> np.ndarray:
    """Each node's gain (nodes, data blocks), interpolated between its two pilots."""
    ends, (starts, stops) = found.gains / size, plan.pilot_times[:, :, None]
    along = (plan.block_times[plan.data] - starts) / (stops - starts)
    phases = np.angle(ends[0])[:, None] + np.angle(ends[1] * ends[0].conj())[:, None] * along
    return np.abs(ends).mean(axis=0)[:, None] * modem.phasor(phases - common_phases[plan.data])
