"""Power control for over-the-air computation: who sends, how hard, and to what amplitude."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from oac_blocks.errors import require_between


@dataclass(frozen=True)
class Allocation:
    """The transmit powers of some trials.

    Attributes:
        target_amplitude: (trials,), the amplitude that the receiver divides by, in the gains' unit.
        transmit_amplitude: (nodes, trials), from 0 to 1, as a share of the amplitude at full power.
        silent: (nodes, trials), true where a node sends nothing.
    """

    target_amplitude: np.ndarray
    transmit_amplitude: np.ndarray
    silent: np.ndarray


@dataclass(frozen=True)
class PowerPolicy:
    """The `[power]` table of an experiment, and the rule that it names.

    A node of amplitude gain g sends at min(a / g, 1) of its full amplitude, so that it arrives at
    the target amplitude a if it can. The policies differ in a:

    invert: the least gain, which every node can reach (channel inversion).
    truncate: the threshold. A node under it is silent (truncated channel inversion).
    optimal: the a of least MSE. Nodes under it send at full power, and arrive short.

    Attributes:
        threshold_db: for `truncate`, the least power gain at which a node sends, against the mean.
    """

    policy: Literal["invert", "truncate", "optimal"] = "invert"
    threshold_db: float = -10.0

    def __post_init__(self) -> None:
        require_between("power.threshold_db", self.threshold_db, -60, 20)

    def allocate(
        self, gains: np.ndarray, mean_gain: float = 1.0, noise_power: float = 0.0
    ) -> Allocation:
        """The powers for each column of `gains`.

        Args:
            gains: (nodes, trials), the amplitude at which each node would arrive at full power,
                as far as it is known. Real, and not negative.
            mean_gain: the rms of such a gain over time, which the threshold is set against.
            noise_power: the variance of the noise that reaches the decoder, in the gains' unit
                squared. For a scheme that sends on I alone it is half the complex variance.
        """
        silent = np.zeros(gains.shape, bool)
        if self.policy == "invert":
            target = gains.min(axis=0)
        elif self.policy == "optimal":
            target = _least_mse_amplitude(gains, noise_power)
        else:
            target = np.full_like(gains[0], mean_gain * 10 ** (self.threshold_db / 20))
            silent = gains < target
        with np.errstate(divide="ignore", invalid="ignore"):
            transmit = target / gains
        np.fmin(transmit, 1, out=transmit)
        if self.policy == "truncate":
            transmit *= ~silent
        return Allocation(target, transmit, silent)


def _least_mse_amplitude(gains: np.ndarray, noise_power: float) -> np.ndarray:
    """The a that minimises MSE(a) = sum of (min(g / a, 1) - 1)^2, plus noise_power / a^2.

    That is the error in a sum of independent symbols of zero mean and unit power. With the gains
    in rising order and the first k nodes at full power, it is least at

        a_k = (noise_power + g_1^2 + ... + g_k^2) / (g_1 + ... + g_k),

    and the least of the a_k is the optimum (Cao, Zhu, Xu and Huang, IEEE TWC 2020).
    """
    rising = gains.T.copy()
    rising.sort(axis=1)
    power, amplitude = np.full_like(gains[0], noise_power), np.zeros_like(gains[0])
    least = np.full_like(gains[0], np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        for gain in rising.T:
            # a_k lies between a_(k-1) and g_k, so it falls only while g_k is under it.
            if not (gain < least).any():
                break
            power += gain * gain
            amplitude += gain
            np.fmin(least, power / amplitude, out=least)
    return least
