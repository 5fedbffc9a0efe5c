"""Follows every node block by block, through frames that carry closing codes for data.

They measure the data band itself, 21 times as strongly as a pilot tone does.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d

from calibration.tracker import Prediction
from oac_blocks.frame import modem
from oac_blocks.frame.estimators import fit_closing
from oac_blocks.frame.plan import SOUNDING, FramePlan

_SMOOTHED_SETS = 7


@dataclass(frozen=True)
class Sounding:
    """The channel sounding of one frame, with a column for each node.

    Attributes:
        times: (sets,), samples from the frame's start.
        gains: (sets, nodes), as they arrived, against the target amplitude.
        variances: (sets, nodes), of those gains.
        node_counts, cycles: (sets, nodes), the node's sample count and its channel's phase then.
            Cycles run on within the frame, but are known only within a whole turn.
        sent: the corrections that the nodes applied.
    """

    times: np.ndarray
    gains: np.ndarray
    variances: np.ndarray
    node_counts: np.ndarray
    cycles: np.ndarray
    sent: Prediction

    @property
    def variance(self) -> float:
        """Of one gain, on average."""
        return float(self.variances.mean())

    def gains_by_block(self, plan: FramePlan) -> np.ndarray:
        """(nodes, blocks), with most of the measurement's own noise smoothed away.

        Each gain's steady turning is taken out for the smoothing. A set counts by its precision,
        so one that an impulse struck does not spoil its neighbours. Unstable oscillators move
        faster than the smoothing follows, so what it takes out is put back by Wiener's factor
        m / (m + variance), where m is the power of that part beyond the noise.
        """
        typical = np.median(self.variances)
        weights = 1 / np.maximum(self.variances, typical)
        weighted = weights * self.gains
        step = np.angle(np.sum(weighted[1:] * weighted[:-1].conj(), axis=0))
        turns = np.arange(len(self.times))[:, None] * step
        smooth = partial(uniform_filter1d, size=_SMOOTHED_SETS, axis=0, mode="constant")
        measured = self.gains * modem.phasor(-turns)
        still = smooth(weights * measured) / smooth(weights)
        # The median of a complex Gaussian's power is ln 2 of its mean, and ignores impulses.
        motion = max(np.median(np.abs(measured - still) ** 2) / np.log(2) - typical, 0)
        still += (measured - still) * motion / (motion + 1 / weights)
        return np.array(
            [
                np.interp(plan.block_times, self.times, gains)
                * modem.phasor(np.interp(plan.block_times, self.times, radians))
                for gains, radians in zip(still.T, turns.T, strict=True)
            ]
        )


def sound(plan: FramePlan, samples: np.ndarray, sent: Prediction, steering: np.ndarray) -> Sounding:
    """Measure a sounding frame in which every node took part.

    `steering` (blocks, nodes) is what the nodes multiplied their blocks by.
    """
    sets = plan.data_blocks // plan.closing_blocks
    used = slice(plan.data.start, plan.data.start + sets * plan.closing_blocks)
    gains, variances = fit_closing(
        plan, modem.demodulate(samples)[used] / sent.target_amplitude, SOUNDING
    )
    times = plan.block_times[used].reshape(sets, -1)
    lags = times[:, np.arange(plan.nodes) % plan.closing_blocks] * (1 + sent.rate)
    blocks = (times // modem.BLOCK_SAMPLES).astype(int)[
        :, np.arange(plan.nodes) % plan.closing_blocks
    ]
    unsteered = gains * steering[blocks, np.arange(plan.nodes)].conj()
    unsteered = unsteered * np.exp(-2j * np.pi * sent.frequency * lags)
    cycles = sent.frequency * lags + np.unwrap(np.angle(unsteered), axis=0) / (2 * np.pi)
    return Sounding(times.mean(axis=1), gains, variances, sent.position + lags, cycles, sent)
