"""The noise that an experiment's `[channel]` puts at the slicer."""

import dataclasses
import functools
import logging
import math
from pathlib import Path
from typing import Protocol

import numpy as np

from calibration.noise_fit import fit_noise
from hosts.experiment import Experiment
from oac_blocks.channel.settings import ChannelSettings
from oac_blocks.iq.paths import user_path
from oac_blocks.noise import Noise


class NoiseSource(Protocol):
    """A source of noise at the slicer: a model, or a recording."""

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """Draw complex64 noise."""


@dataclasses.dataclass(frozen=True, eq=False)
class RecordedNoise:
    """Noise drawn from a recording of interference.

    A recording's `symbols` at the slicer, of robust variance 1, and their `fitted` model.
    """

    symbols: np.ndarray
    fitted: Noise
    snr_db: float = 0.0

    @property
    def model(self) -> Noise:
        # A Cauchy SNR counts the scale, which is an amplitude; the others count a power.
        shift_db = self.snr_db / 2 if self.fitted.kind == "cauchy" else self.snr_db
        return dataclasses.replace(self.fitted, snr_db=self.fitted.snr_db + shift_db)

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """One unbroken stretch of the loop from a random start, so that bursts stay bursts."""
        places = rng.integers(len(self.symbols)) + np.arange(math.prod(shape))
        amplitude = np.float32(10 ** (-self.snr_db / 20))
        return self.symbols[places % len(self.symbols)].reshape(shape) * amplitude


def design_noise(experiment: Experiment) -> Noise:
    """The model to design and decode for. For a recording, the one that fits it best."""
    channel = experiment.channel
    if channel.is_recording:
        return _recorded(channel).model
    return Noise("cauchy" if channel.noise == "cauchy" else "gaussian", channel.snr_db)


def slicer_noise(experiment: Experiment) -> NoiseSource:
    """What to add to the symbols in a symbol-level simulation."""
    channel = experiment.channel
    return _recorded(channel) if channel.is_recording else design_noise(experiment)


def _recorded(channel: ChannelSettings) -> RecordedNoise:
    path = user_path(channel.noise).absolute()
    try:
        version = (path.stat().st_mtime_ns, path.stat().st_size)
    except (OSError, ValueError):
        version = None
    return dataclasses.replace(_load(path, channel.noise_format, version), snr_db=channel.snr_db)


@functools.lru_cache(maxsize=4)
def _load(path: Path, format: str | None, version: object) -> RecordedNoise:
    """Cached, since every point of a sweep asks. `version` changes when the file does."""
    from oac_blocks.channel.interference import Interference

    interference = Interference(path, format)
    for warning in interference.warnings:
        logging.getLogger(__name__).warning("%s", warning)
    return RecordedNoise(interference.symbols, fit_noise(interference.symbols).best)
