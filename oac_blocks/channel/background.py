"""Noise in samples, scaled so that it has the stated SNR where it is defined: at the slicer."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from oac_blocks.channel.settings import ChannelSettings
from oac_blocks.frame import modem
from oac_blocks.noise import Noise


def background(
    settings: ChannelSettings, amplitude: float, rng: np.random.Generator
) -> Callable[[int], np.ndarray]:
    """A source of noise samples to go with signals of rms `amplitude`."""
    if settings.is_recording:
        from oac_blocks.channel.interference import Interference

        recording = Interference(Path(settings.noise), settings.noise_format)
        scale = np.float32(amplitude * 10 ** (-settings.snr_db / 20))
        return lambda count: recording.take(count) * scale

    impulses = np.eye(modem.BLOCK_SAMPLES, dtype=np.complex64).ravel()
    weights = modem.despread(modem.demodulate(impulses))
    if settings.noise == "cauchy":
        # Cauchy scales add where Gaussian variances do.
        noise = Noise("cauchy", settings.snr_db)
        gain = np.mean(np.sum(np.abs(weights.real) + np.abs(weights.imag), axis=0))
    else:
        noise = Noise("gaussian", settings.snr_db)
        gain = np.sqrt(np.mean(np.sum(np.abs(weights) ** 2, axis=0)))
    scale = np.float32(amplitude / gain)
    return lambda count: noise.sample(rng, (count,)) * scale
