"""Noise at the slicer, against a constellation of unit mean energy per channel use."""

import math
from dataclasses import dataclass, replace
from functools import reduce
from typing import Literal

import numpy as np

from oac_blocks.errors import require, require_between


@dataclass(frozen=True)
class Noise:
    """A noise model.

    gaussian: SNR = 1/sigma^2, with sigma^2 the total complex variance.
    cauchy: SNR = 1/gamma, with I and Q independent and of scale gamma.
    mixture: circular Gaussians drawn with probability `weights`, of total variance
        `variances` / SNR. The SNR is then the robust one of `robust_variance`.

    `axis_db` lowers the SNR of each real axis of a value (I and Q of its first channel use,
    then of its second) by so many dB.
    """

    kind: Literal["gaussian", "cauchy", "mixture"] = "gaussian"
    snr_db: float = 30.0
    weights: tuple[float, ...] = (1.0,)
    variances: tuple[float, ...] = (1.0,)
    axis_db: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        require_between("snr_db", self.snr_db, -200, 300)
        require(
            0 < len(self.weights) == len(self.variances) <= 16
            and all(0 < number < np.inf for number in self.weights + self.variances),
            "A noise mixture needs 1 to 16 positive weights, and as many positive variances.",
        )

    @property
    def level(self) -> float:
        """1/SNR: the variance, or for Cauchy noise the scale."""
        return float(10 ** (-self.snr_db / 10))

    def sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """Draw complex64 noise. With `axis_db`, `shape` ends in a value's channel uses."""
        if self.kind == "cauchy":
            pairs = (self.level * rng.standard_cauchy((*shape, 2))).astype(np.float32)
        else:
            pairs = rng.standard_normal((*shape, 2), dtype=np.float32)
            sigmas = np.sqrt(self.level * np.array(self.variances) / 2).astype(np.float32)
            if self.kind == "mixture":
                pairs *= rng.choice(sigmas, (*shape, 1), p=self._shares)
            else:
                pairs *= sigmas[0]
        if self.axis_db:
            pairs *= np.reshape([self.axis_gain(axis) for axis in range(2 * shape[-1])], (-1, 2))
        return pairs.view(np.complex64)[..., 0]

    def axis_gain(self, axis: int) -> float:
        """The factor that `axis_db` puts on the noise amplitude of one real axis."""
        offset_db = self.axis_db[axis] if axis < len(self.axis_db) else 0.0
        return float(10 ** (offset_db / (10 if self.kind == "cauchy" else 20)))

    def on_axis(self, axis: int = 0, unit: float = 1.0) -> "AxisNoise":
        """The noise of one real axis, measured in steps of `unit`."""
        gain = self.axis_gain(axis) / unit
        if self.kind == "cauchy":
            return AxisNoise(True, (self.level * gain,))
        count = len(self.variances) if self.kind == "mixture" else 1
        sigmas = np.sqrt(self.level * np.array(self.variances[:count]) / 2) * gain
        return AxisNoise(False, tuple(sigmas), tuple(self._shares) if count > 1 else (1.0,))

    def log_density(self, offsets: np.ndarray) -> np.ndarray:
        """ln of the density at complex `offsets`, up to a constant, without `axis_db`."""
        if self.kind == "cauchy":
            return -np.log((self.level**2 + offsets.real**2) * (self.level**2 + offsets.imag**2))
        power, axis = offsets.real**2 + offsets.imag**2, replace(self, axis_db=()).on_axis()
        return reduce(
            np.logaddexp,
            (
                math.log(share / sigma**2) - power * float(0.5 / sigma**2)
                for share, sigma in zip(axis.shares, axis.scales, strict=True)
            ),
        )

    @property
    def _shares(self) -> np.ndarray:
        return np.array(self.weights) / sum(self.weights)


@dataclass(frozen=True)
class AxisNoise:
    """Real noise: Cauchy of one scale, or Gaussians of deviations `scales`, mixed by `shares`."""

    cauchy: bool
    scales: tuple[float, ...]
    shares: tuple[float, ...] = (1.0,)

    @property
    def gaussian(self) -> bool:
        return not self.cauchy and len(self.scales) == 1

    @property
    def components(self) -> list["AxisNoise"]:
        return [AxisNoise(self.cauchy, (scale,)) for scale in self.scales]

    def log_density(self, x: np.ndarray) -> np.ndarray:
        if self.cauchy:
            return math.log(self.scales[0] / math.pi) - np.log(self.scales[0] ** 2 + x * x)
        return reduce(
            np.logaddexp,
            (
                math.log(share / sigma / math.sqrt(2 * math.pi)) - x * x * (0.5 / sigma**2)
                for share, sigma in zip(self.shares, self.scales, strict=True)
            ),
        )

    def log_tail(self, x: np.ndarray) -> np.ndarray:
        """ln P(noise > x), which stays finite where the probability underflows."""
        from scipy.special import log_ndtr

        if self.cauchy:
            return np.log(np.arctan2(self.scales[0], x) / np.pi)
        return reduce(
            np.logaddexp,
            (
                math.log(share) + log_ndtr(-x / sigma)
                for share, sigma in zip(self.shares, self.scales, strict=True)
            ),
        )

    def tail(self, x: np.ndarray) -> np.ndarray:
        """P(noise > x)."""
        return np.exp(self.log_tail(x))


def robust_variance(samples: np.ndarray) -> float:
    """median(|x|^2) / ln 2: the variance of complex Gaussian noise, unmoved by rare impulses."""
    return float(np.median(np.abs(samples) ** 2) / np.log(2))
