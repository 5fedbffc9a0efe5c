"""The noise of symbol-level trials: independent from one value to the next, whatever its source."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from hosts.experiment import Experiment
from hosts.experiment.noise_source import RecordedNoise, slicer_noise
from oac_blocks.noise import robust_variance
from oac_blocks.schemes.base import Scheme

#: Draws that give a robust variance to about 1 %.
_POWER_SAMPLES = 2**15


class TrialNoise:
    """The noise of symbol-level trials.

    Draws complex64 noise (n, uses), with the scheme's `axis_noise_db` applied.
    """

    def __init__(self, experiment: Experiment, scheme: Scheme) -> None:
        self._source, self._uses = slicer_noise(experiment), scheme.uses
        self._is_gaussian = experiment.channel.noise == "gaussian"
        self._snr_db = experiment.channel.snr_db
        self._loop = self._axis_gains = None
        if isinstance(self._source, RecordedNoise):
            self._loop = self._source.sample(np.random.default_rng(0), self._source.symbols.shape)
        if offsets_db := scheme.settings.axis_noise_db:
            uneven = replace(scheme.noise, axis_db=offsets_db)
            gains = [uneven.axis_gain(axis) for axis in range(2 * scheme.uses)]
            self._axis_gains = np.array(gains, np.float32)

    @cached_property
    def power(self) -> float:
        """The complex variance. For impulsive noise it is the robust one, between impulses."""
        if self._is_gaussian or self._loop is not None:
            return 10 ** (-self._snr_db / 10)
        return robust_variance(self._source.sample(np.random.default_rng(0), (_POWER_SAMPLES,)))

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Each value has its own place in a recording, so that bursts cannot fool an interval."""
        if self._loop is not None:
            return self._recorded(rng.integers(len(self._loop), size=count))
        return self._shaped(self._source.sample(rng, (count, self._uses)))

    def extremes(self, rng: np.random.Generator, count: int, among: float) -> np.ndarray:
        """Noise whose largest values are like the largest in `among` trials."""
        if self._loop is not None:
            loudest = np.resize(np.argsort(-np.abs(self._loop))[:count], count)
            return self._recorded(loudest - rng.integers(self._uses, size=count))
        rows = max(count, 2)
        scale = math.sqrt(math.log(among) / math.log(rows)) if self._is_gaussian else among / rows
        return self.draw(rng, count) * np.float32(max(scale, 1))

    def _recorded(self, starts: np.ndarray) -> np.ndarray:
        assert self._loop is not None
        return self._shaped(self._loop.take(starts[:, None] + np.arange(self._uses), mode="wrap"))

    def _shaped(self, noise: np.ndarray) -> np.ndarray:
        if self._axis_gains is None:
            return noise
        return (np.ascontiguousarray(noise).view(np.float32) * self._axis_gains).view(np.complex64)
