"""The noise that an experiment's `[channel]` puts at the slicer."""

from typing import Protocol

import numpy as np

from hosts.experiment import Experiment
from oac_blocks.errors import require
from oac_blocks.noise import Noise


class NoiseSource(Protocol):
    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """Draw complex64 noise."""


def design_noise(experiment: Experiment) -> Noise:
    """The model to design and decode for."""
    channel = experiment.channel
    require(not channel.is_recording, "channel.noise must be gaussian or cauchy.")
    return Noise("cauchy" if channel.noise == "cauchy" else "gaussian", channel.snr_db)


def slicer_noise(experiment: Experiment) -> NoiseSource:
    """What to add to the symbols in a symbol-level simulation."""
    return design_noise(experiment)
