"""The path gains of symbol-level trials, and the nodes' estimates of them (their CSI)."""

import math
from dataclasses import dataclass

import numpy as np

from oac_blocks.channel.settings import ChannelSettings

#: Past this ratio of steady to scattered power, a Rician amplitude is Gaussian to 1 % of its
#: deviation, and the non-central chi-squared series is slow.
_GAUSSIAN_K = 1e4
#: No amplitude gain is under this (-180 dB), so that dividing by one is safe in single precision.
_DEEPEST_FADE = 1e-9
#: -2^-32, shrunk by the last bit of single precision so that 32 bits times it stay above -1.
_MINUS_ONE_BIT = np.nextafter(np.float32(-(2.0**-32)), np.float32(0))


@dataclass(frozen=True)
class Rice:
    """The distribution of steady + CN(0, scattered_power). With no steady part it is Rayleigh."""

    steady: float
    scattered_power: float

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """Complex64 gains."""
        if not self.scattered_power:
            return np.full(shape, self.steady, np.complex64)
        pairs = rng.standard_normal((*shape, 2), np.float32)
        pairs *= np.float32(math.sqrt(self.scattered_power / 2))
        return pairs.view(np.complex64)[..., 0] + np.float32(self.steady)

    def draw_amplitudes(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """Their magnitudes alone, as float32. A Rayleigh one takes one random number, not two."""
        if self.steady:
            return np.abs(self.draw(rng, shape))
        # The power is -ln(1 - u). With u from 32 random bits, fades are resolved down to -96 dB.
        cells = math.prod(shape)
        bits = rng.bit_generator.random_raw((cells + 1) // 2).view(np.uint32)[:cells]
        powers = bits.reshape(shape).astype(np.float32)
        powers *= _MINUS_ONE_BIT
        np.log1p(powers, out=powers)
        powers *= np.float32(-self.scattered_power)
        return np.sqrt(powers, out=powers)

    def share_under(self, amplitude: float) -> float:
        """P(|gain| < amplitude). For Rayleigh fading, 1 - exp(-amplitude^2 / scattered_power)."""
        from scipy import stats

        if not self.scattered_power:
            return float(self.steady < amplitude)
        variance = self.scattered_power / 2
        if self._is_gaussian:
            return float(stats.norm.cdf(amplitude, self.steady, math.sqrt(variance)))
        return float(stats.ncx2.cdf(amplitude**2 / variance, 2, self.steady**2 / variance))

    def amplitude_at(self, share: np.ndarray | float) -> np.ndarray:
        """The inverse of `share_under`."""
        from scipy import stats

        variance = self.scattered_power / 2
        if self._is_gaussian:
            return self.steady + math.sqrt(variance) * stats.norm.ppf(share)
        return np.sqrt(variance * stats.ncx2.ppf(share, 2, self.steady**2 / variance))

    @property
    def _is_gaussian(self) -> bool:
        return self.steady**2 > _GAUSSIAN_K * self.scattered_power


class BlockFading:
    """Draws each node's gain h, of mean power 1, and its estimate h + e, anew for every trial.

    The error e is CN(0, 10^(csi_error_db / 10)) and independent of h, as least squares leaves it.

    Attributes:
        estimates: the distribution of an estimate. None for a trace.
    """

    def __init__(self, channel: ChannelSettings, nodes: int) -> None:
        self._nodes, self._trace = nodes, None
        error_power = 0 if channel.csi_error_db is None else 10 ** (channel.csi_error_db / 10)
        self._errors = Rice(0, error_power) if error_power else None
        k_factor = 10 ** (channel.rician_k_db / 10)
        scattered = {"rayleigh": 1, "rician": 1 / (k_factor + 1)}.get(channel.fading, 0)
        self._paths = Rice(math.sqrt(1 - scattered), scattered)
        self.estimates: Rice | None = Rice(self._paths.steady, scattered + error_power)
        if channel.is_trace:
            from oac_blocks.channel.trace import read_trace

            self._trace, self.estimates = read_trace(channel.fading), None

    def draw(
        self, rng: np.random.Generator, count: int, rarity: float | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Two arrays (nodes, count): each estimate's magnitude, and h turned back by its phase.

        With `rarity`, node 0 is put in the deepest fade that so many trials are likely to hold.
        """
        shape, errors = (self._nodes, count), None
        if self._trace is not None:
            paths = np.ascontiguousarray(self._trace.draw(rng, count, self._nodes).T, np.complex64)
            paths = paths if self._errors else np.abs(paths)
        elif self._errors:
            paths = self._paths.draw(rng, shape)
        else:
            paths = self._paths.draw_amplitudes(rng, shape)
        estimates = paths
        if self._errors:
            estimates = paths + (errors := self._errors.draw(rng, shape))
        if rarity is not None and self.estimates is not None:
            estimates[0] = self.estimates.amplitude_at(1 / (rarity * self._nodes))
            paths[0] = estimates[0] if errors is None else estimates[0] - errors[0]
        known = estimates if errors is None else np.abs(estimates)
        np.maximum(known, np.float32(_DEEPEST_FADE), out=known)
        return known, known if errors is None else paths * estimates.conj() * (1 / known)
