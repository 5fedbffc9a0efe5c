"""The equaliser: removes from a frame's data what all the nodes have in common, and judges it.

Block b arrives as y_b = c(f) exp(j t_b) sum of g_kb x_kb, plus noise. The response c and the phase
t_b are common to the nodes, and are divided out. Each node's own gain g_kb should be 1, and cannot
be undone, since only the sum is heard. So a frame in which it is too far from 1 is refused.
"""

from dataclasses import dataclass, replace

import numpy as np

from oac_blocks.frame import modem, response
from oac_blocks.frame.impulses import past_impulses
from oac_blocks.frame.judgement import Outcome, is_aligned, is_aligned_throughout, presence
from oac_blocks.frame.measurement import Measurement, has_hole, measure
from oac_blocks.frame.modem import BLOCK_SYMBOLS
from oac_blocks.frame.plan import FramePlan
from oac_blocks.frame.tone_gains import ToneGains, measure_tones
from oac_blocks.schemes.base import Scheme

#: A common phase that moves more than this between the pilots may not have moved in a line.
_MOST_COMMON_TURN = np.pi / 4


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
    size = np.sqrt(np.mean(np.abs(common) ** 2))
    if has_tones:
        judged = past_impulses(plan, judged, tones, active)
    turn, has_jumped = _common_phase(plan, judged, active)
    if has_tones:
        by_block, doubts = _tied_to_pilots(plan, judged, tones, size)
        turn = turn + _common_wander(by_block[active], doubts[active], turn)
        by_block = by_block * modem.phasor(-turn)
    blocks = bins[plan.data] / common * modem.phasor(-turn[plan.data, None])
    symbols = modem.despread(blocks).ravel()[: expected.count * plan.uses]
    symbols = symbols.reshape(-1, plan.uses)
    for node in np.flatnonzero(~active):  # as if it had sat every row out
        sat_out = np.full(expected.count, np.nan, np.float32)
        symbols = symbols + scheme.encode(sat_out, int(node), np.random.default_rng(0))
    gains = None
    if scheme.alignment == "measured":
        of_data = by_block[:, plan.data] if has_tones else _between_pilots(plan, judged, size, turn)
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
            data = np.s_[active, plan.data]
            aligned = is_aligned_throughout(by_block[data], doubts[data], scheme, noise)
        outcome = "misaligned" if check and not aligned else outcome
    return Reception(found, outcome, symbols, gains, aligned, tones)


def _against_shares(found: Measurement, expected: Expectation) -> tuple[np.ndarray, Measurement]:
    """The common response, and the measurement with each node against its own planned share."""
    if expected.shares is None:
        return found.common, found
    shares, heard = expected.shares, found.heard[0] & expected.active
    common = found.common / np.float32(shares[heard].mean() if heard.any() else 1)
    scaled = found.terms / shares[:, None], found.gains / shares, found.variances / shares**2
    return common, replace(
        found, terms=scaled[0], gains=scaled[1], variances=scaled[2], common=common
    )


def _common_phase(
    plan: FramePlan, found: Measurement, active: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The common phase at each block, as a line through the opening and the closing pilots; and
    whether it moved too far between them for a line to be trusted."""
    gains, variances = found.gains[:, active], found.variances[:, active]
    sums = gains.sum(axis=1) + 1e-20
    noise = np.sum(variances.sum(axis=1) / np.abs(sums) ** 2) / 2
    rise = np.angle(sums[1] * sums[0].conjugate())
    middle = np.angle(sums[0] * np.exp(0.5j * rise))
    start, end = plan.pilot_times[:, active].mean(axis=1)
    along = (plan.block_times - start) / (end - start) - 0.5
    line = response.significant(middle, noise / 4) + response.significant(rise, noise) * along
    return line, abs(rise) > _MOST_COMMON_TURN + 4 * np.sqrt(noise)


def _tied_to_pilots(
    plan: FramePlan, found: Measurement, tones: ToneGains, size: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each node's gain in the data band (nodes, blocks), and the variance of that.

    Echoes and timing give a tone another gain than the band's. The ratio of the two is measured at
    the node's two pilots, and is taken to move in a line between them.
    """
    at_pilots = np.arange(plan.nodes), plan.pilot_blocks
    ratios = found.gains / size / (tones.gains[at_pilots] + 1e-20)
    starts, stops = plan.pilot_times[:, :, None]
    along = (plan.block_times - starts) / (stops - starts)
    ratio = ratios[0, :, None] + (ratios[1] - ratios[0])[:, None] * along
    of_ratio = found.variances / size**2 + tones.variances[at_pilots] * np.abs(ratios) ** 2
    return tones.gains * ratio, tones.variances * np.abs(ratio) ** 2 + of_ratio.max(axis=0)[:, None]


def _common_wander(gains: np.ndarray, variances: np.ndarray, line: np.ndarray) -> np.ndarray:
    """How the common phase strays from `line`, as far as that stands out from the noise.

    It is scaled by 1 - 3 noise / power: Wiener's factor, with a margin, since a correction made
    from noise would add that noise to the data.
    """
    strays = np.angle(gains.sum(axis=0) * modem.phasor(-line))
    noise = variances.mean() / 2 / len(gains)
    return strays * max(0.0, 1 - 3 * noise / (np.mean(strays**2) + 1e-30))


def _between_pilots(
    plan: FramePlan, found: Measurement, size: float, turn: np.ndarray
) -> np.ndarray:
    """Each node's gain (nodes, data blocks), interpolated between its two pilots."""
    ends, (starts, stops) = found.gains / size, plan.pilot_times[:, :, None]
    along = (plan.block_times[plan.data] - starts) / (stops - starts)
    phases = np.angle(ends[0])[:, None] + np.angle(ends[1] * ends[0].conj())[:, None] * along
    return np.abs(ends).mean(axis=0)[:, None] * modem.phasor(phases - turn[plan.data])
