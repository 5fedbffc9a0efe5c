"""Follows every node block by block, through frames that carry closing codes for data.

They measure the data band itself, 21 times as strongly as a pilot tone does.
"""

from dataclasses import dataclass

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
        variance: of one such gain.
        node_counts, cycles: (sets, nodes), the node's sample count and its channel's phase then.
            Cycles run on within the frame, but are known only within a whole turn.
        sent: the corrections that the nodes applied.
    """

    times: np.ndarray
    gains: np.ndarray
    variance: float
    node_counts: np.ndarray
    cycles: np.ndarray
    sent: Prediction

    def gains_by_block(self, plan: FramePlan) -> np.ndarray:
        """(nodes, blocks), with most of the measurement's own noise smoothed away."""
        phases = np.unwrap(np.angle(self.gains), axis=0)
        smooth = uniform_filter1d(phases, _SMOOTHED_SETS, axis=0, mode="nearest")
        blocks = np.array([np.interp(plan.block_times, self.times, node) for node in smooth.T])
        return np.abs(self.gains).mean(axis=0)[:, None] * modem.phasor(blocks)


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
    variance = float(variances.mean())
    return Sounding(times.mean(axis=1), gains, variance, sent.position + lags, cycles, sent)
