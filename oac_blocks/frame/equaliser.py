"""Judges a frame by its pilots, and removes from its data what all the nodes have in common."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from oac_blocks.frame import modem, response
from oac_blocks.frame.measurement import UNCLEAR_VARIANCE, Measurement, has_hole, measure
from oac_blocks.frame.modem import BLOCK_SYMBOLS
from oac_blocks.frame.plan import FramePlan
from oac_blocks.schemes.base import Scheme

Outcome = Literal["pilots", "delivered", "missing", "noisy", "misaligned"]


@dataclass(frozen=True)
class Expectation:
    """What the receiver asked the nodes to send in a frame. It holds no value.

    Attributes:
        batch: the batch's number, or NO_DATA or SOUNDING.
        count: the values in it.
        level: the amplitude at which every node was to arrive.
        active: (nodes,), the nodes that take part.
        present: (nodes, count), false where a node sits a row out; None if none does.
    """

    batch: int
    count: int
    target_amplitude: float
    active: np.ndarray
    present: np.ndarray | None = None


@dataclass(frozen=True)
class Reception:
    """`symbols` (count, uses) are given for every data frame; `gains` if the decoder takes them.

    `is_aligned` is given if every node was there, whether or not the frame had to be.
    """

    measurement: Measurement
    outcome: Outcome
    symbols: np.ndarray | None = None
    gains: np.ndarray | None = None
    is_aligned: bool | None = None


def receive(
    plan: FramePlan, scheme: Scheme, samples: np.ndarray, expected: Expectation, check: bool = True
) -> Reception:
    """Without `check`, a frame is delivered however badly aligned, if every node is in it."""
    bins = modem.demodulate(samples) * np.float32(1 / expected.target_amplitude)
    found = measure(plan, bins, expected.batch)
    if not expected.count:
        return Reception(found, "pilots")
    active = expected.active
    turn, has_jumped = _common_phase(plan, found, active)
    blocks = bins[plan.data] / found.common * modem.phasor(-turn[plan.data, None])
    symbols = modem.despread(blocks).ravel()[: expected.count * plan.uses]
    symbols = symbols.reshape(-1, plan.uses)
    for node in np.flatnonzero(~active):  # as if it had sat every row out
        sat_out = np.full(expected.count, np.nan, np.float32)
        symbols = symbols + scheme.encode(sat_out, int(node), np.random.default_rng(0))
    size = np.sqrt(np.mean(np.abs(found.common) ** 2))
    gains = None
    if scheme.alignment == "measured":
        gains = _gains_by_value(plan, found.gains / size, turn, expected.count)
        gains[~active] = 1
    outcome, is_aligned = _presence(found, active, size), None
    if outcome == "delivered" and has_hole(samples):
        outcome = "missing"
    elif outcome == "delivered":
        steady = scheme.alignment == "none" or not has_jumped
        is_aligned = steady and _is_aligned(found, scheme, active, size)
        outcome = "misaligned" if check and not is_aligned else outcome
    return Reception(found, outcome, symbols, gains, is_aligned)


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
    return line, abs(rise) > np.pi / 4 + 4 * np.sqrt(noise)


def _gains_by_value(plan: FramePlan, ends: np.ndarray, turn: np.ndarray, count: int) -> np.ndarray:
    """Each node's gain (nodes, count), interpolated between its two pilots."""
    starts, stops = plan.pilot_times[:, :, None]
    along = (plan.block_times[plan.data] - starts) / (stops - starts)
    phases = np.angle(ends[0])[:, None] + np.angle(ends[1] * ends[0].conj())[:, None] * along
    by_block = np.abs(ends).mean(axis=0)[:, None] * modem.phasor(phases - turn[plan.data])
    middles = (np.arange(count) * plan.uses + plan.uses // 2) // BLOCK_SYMBOLS
    return by_block.astype(np.complex64)[:, middles]


def _presence(found: Measurement, active: np.ndarray, size: float) -> Outcome:
    """Whether both pilots show every active node, and no other."""
    if found.variances[:, active].max() > UNCLEAR_VARIANCE * size**2:
        return "noisy"
    there = np.abs(found.gains) > 0.5 * size
    return "delivered" if (there == active).all() else "missing"


def _is_aligned(found: Measurement, scheme: Scheme, active: np.ndarray, size: float) -> bool:
    gains, variances = found.gains[:, active] / size, found.variances[:, active] / size**2
    terms = response.terms_of(found.terms[active] @ response.BASIS / found.common)
    gains[0] = terms[:, 0]
    smear = np.sum(np.abs(terms[:, 1:]) ** 2)
    if scheme.alignment == "none":
        errors = np.abs(gains) - 1
    else:
        errors = gains * np.exp(-1j * np.angle(gains.sum(axis=1, keepdims=True))) - 1
    error = np.sum(np.abs(errors) ** 2, axis=1).mean()
    if scheme.alignment == "measured":  # it takes much more error, but only if that holds still
        error += np.sum(np.abs(errors[1] - errors[0]) ** 2)

    # Noise in the pilots is not misalignment; nor does misalignment far below the noise matter.
    weights = np.array([[response.TERMS], [1]])
    doubt = np.sum(weights * variances) + 4 * np.sqrt(np.sum(weights * variances**2))
    allowed = max(scheme.tolerance, 0.25 * BLOCK_SYMBOLS * np.median(variances))
    return bool(smear + error <= allowed + doubt)
