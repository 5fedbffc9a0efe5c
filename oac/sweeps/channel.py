"""The channel of symbol-level trials: fading, power control, and errors of phase and gain."""

import math
from dataclasses import dataclass

import numpy as np

from hosts.experiment import Experiment
from oac.sweeps.fading import BlockFading

NEPERS_PER_DB = math.log(10) / 20
#: Gains drawn to find the median of the weakest, which they give to about 0.1 dB for a few nodes.
_MEDIAN_CELLS = 2**16


@dataclass(frozen=True)
class Arrivals:
    """How the nodes reach the decoder in n trials, once the receiver has divided by its target.

    Attributes:
        gains: (nodes, n), real or complex, and 1 for a node that is aligned. It is 1 for a silent
            node too, since the receiver adds the symbol of a node that sits out in its place.
        noise_gain: (n,), one over the target amplitude.
        silent: (nodes, n), or None if every node sends.
    """

    gains: np.ndarray
    noise_gain: np.ndarray
    silent: np.ndarray | None


def is_ideal(experiment: Experiment) -> bool:
    """Whether every node arrives at a gain of exactly 1, in noise of `channel.snr_db`."""
    channel = experiment.channel
    return not (_scales(experiment) or channel.phase_error_deg or channel.gain_error_db)


def _scales(experiment: Experiment) -> bool:
    channel, policy = experiment.channel, experiment.power.policy
    return channel.fading != "none" or channel.csi_error_db is not None or policy != "invert"


class TrialChannel:
    """Block fading: every trial has a channel of its own, which holds over its channel uses.

    A node has the gain h and the estimate h'. The power policy sees |h'| alone, and gives the
    target amplitude a and the node's share b of its full amplitude. The node precodes by
    b conj(h') / |h'|, so the decoder gets

        y = sum of (b h conj(h') / (a |h'|)) 10^(g / 20) exp(j p) x, plus noise / a,

    where g and p are the node's Gaussian errors of gain and phase.

    Attributes:
        scales: whether fading, estimation error or the policy moves the target amplitude from 1.
    """

    def __init__(self, experiment: Experiment) -> None:
        self.settings = experiment.channel
        self.power, self._nodes = experiment.power, experiment.node_count
        self.fading = BlockFading(self.settings, self._nodes)
        self.scales, self.is_ideal = _scales(experiment), is_ideal(experiment)

    def design_amplitude(self) -> float:
        """The amplitude to design a scheme for: the threshold, or the median weakest gain."""
        if self.power.policy == "truncate":
            return 10 ** (self.power.threshold_db / 20)
        if not self.scales:
            return 1.0
        known, _ = self.fading.draw(np.random.default_rng(0), _MEDIAN_CELLS // self._nodes + 32)
        return float(np.median(known.min(axis=0)))

    def draw(
        self, rng: np.random.Generator, count: int, noise_power: float, rarity: float | None = None
    ) -> Arrivals:
        """`count` trials. With `rarity`, their worst are like the worst in so many trials.

        `noise_power` is for the policy, as in `PowerPolicy.allocate`.
        """
        known, paths = self.fading.draw(rng, count, rarity)
        powers = self.power.allocate(known, 1.0, noise_power)
        noise_gain = 1 / powers.target_amplitude
        gains = paths * (powers.transmit_amplitude * noise_gain)
        # The largest of N Gaussian draws is about sqrt(2 ln N).
        stretch = math.sqrt(max(math.log(rarity or 1) / math.log(count + 1), 1))
        if deviation := stretch * NEPERS_PER_DB * self.settings.gain_error_db:
            gains *= np.exp(np.float32(deviation) * rng.standard_normal(gains.shape, np.float32))
        if deviation := stretch * math.radians(self.settings.phase_error_deg):
            angles = np.float32(deviation) * rng.standard_normal(gains.shape, np.float32)
            turns = np.empty(gains.shape, np.complex64)
            turns.real, turns.imag = np.cos(angles), np.sin(angles)
            gains = gains * turns
        if not powers.silent.any():
            return Arrivals(gains, noise_gain, None)
        gains += powers.silent  # from 0 to 1
        return Arrivals(gains, noise_gain, powers.silent)
