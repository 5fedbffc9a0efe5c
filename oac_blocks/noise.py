"""Noise at the slicer, against a constellation of unit mean energy per channel use."""

from dataclasses import dataclass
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
    """

    kind: Literal["gaussian", "cauchy", "mixture"] = "gaussian"
    snr_db: float = 30.0
    weights: tuple[float, ...] = (1.0,)
    variances: tuple[float, ...] = (1.0,)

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
        """Draw complex64 noise."""
        if self.kind == "cauchy":
            pairs = (self.level * rng.standard_cauchy((*shape, 2))).astype(np.float32)
        else:
            pairs = rng.standard_normal((*shape, 2), dtype=np.float32)
            sigmas = np.sqrt(self.level * np.array(self.variances) / 2).astype(np.float32)
            if self.kind == "mixture":
                pairs *= rng.choice(sigmas, (*shape, 1), p=self._shares)
            else:
                pairs *= sigmas[0]
        return pairs.view(np.complex64)[..., 0]

    @property
    def _shares(self) -> np.ndarray:
        return np.array(self.weights) / sum(self.weights)


def robust_variance(samples: np.ndarray) -> float:
    """median(|x|^2) / ln 2: the variance of complex Gaussian noise, unmoved by rare impulses."""
    return float(np.median(np.abs(samples) ** 2) / np.log(2))
