"""Flat fading: a complex gain of mean power 1 that moves each node's path in time."""

import math
from typing import Protocol

import numpy as np

from oac_blocks.channel.settings import ChannelSettings
from oac_blocks.compiled import kernel
from oac_blocks.kernel_maths import turn

#: Scattered waves for each node. With N, the autocorrelation is Clarke's until 2 pi f tau nears N,
#: and the distribution function is Rayleigh's within about 0.12/N.
_WAVES = 64


class Fading(Protocol):
    """A gain for each node at any time."""

    def gains(self, seconds: np.ndarray, nodes: int) -> np.ndarray:
        """Complex (len(seconds), nodes)."""


class Clarke:
    """Rician fading with Clarke's spectrum, as a sum of sinusoids. `k` = 0 is Rayleigh fading.

    g(t) = sqrt(K/(K+1)) + sqrt(1/((K+1) N)) sum_n exp(j (2 pi f t cos a_n + p_n)). The waves come
    from angles a_n spread evenly round a circle, with independent uniform phases p_n, so the sum
    has the autocorrelation J0(2 pi f tau) in time (Clarke, Bell Syst. Tech. J. 47, 1968).
    """

    def __init__(self, k: float, doppler_hz: float, nodes: int, rng: np.random.Generator) -> None:
        draws = rng.random((nodes, _WAVES + 1))
        # Near a quarter of their spacing off the axis, no two waves share a Doppler shift.
        angles = 2 * np.pi * (np.arange(_WAVES) + 1 / 8 + draws[:, :1] / 4) / _WAVES
        self._shifts_hz, self._phases = doppler_hz * np.cos(angles), draws[:, 1:].copy()
        self._steady, self._scattered = math.sqrt(k / (k + 1)), math.sqrt(1 / (k + 1) / _WAVES)

    def gains(self, seconds: np.ndarray, nodes: int) -> np.ndarray:
        """Complex64 (len(seconds), nodes)."""
        waves = _sum_waves(self._shifts_hz[:nodes], self._phases[:nodes], seconds)
        return self._steady + self._scattered * waves


def fading_for(settings: ChannelSettings, nodes: int, rng: np.random.Generator) -> Fading | None:
    """What `channel.fading` names; None for paths that stand still."""
    if settings.fading == "none":
        return None
    if settings.is_trace:
        from oac_blocks.channel.trace import read_trace

        return read_trace(settings.fading)
    k = 10 ** (settings.rician_k_db / 10) if settings.fading == "rician" else 0.0
    return Clarke(k, settings.doppler_hz, nodes, rng)


@kernel
def _sum_waves(shifts_hz: np.ndarray, phases: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    sums = np.empty((len(seconds), len(phases)), np.complex64)
    for node in range(len(phases)):
        shifts, starts = shifts_hz[node], phases[node]
        for moment in range(len(seconds)):
            real = imaginary = np.float32(0)
            for wave in range(len(starts)):
                cycles = shifts[wave] * seconds[moment] + starts[wave]
                phasor = turn(np.float32(cycles - np.floor(cycles)))
                real, imaginary = real + phasor.real, imaginary + phasor.imag
            sums[moment, node] = complex(real, imaginary)
    return sums
