"""What a radio's converters and mixer do to samples."""

import numpy as np

from oac_blocks.channel.settings import ChannelSettings


def quantise(samples: np.ndarray, bits: int) -> np.ndarray:
    """Round I and Q to `bits`, clipping at full scale."""
    steps = np.float32(2 ** (bits - 1))
    rails = np.rint(np.ascontiguousarray(samples, np.complex64).view(np.float32) * steps)
    if rails.size and np.abs(rails).max() >= steps:  # clipping is slow, and seldom needed
        np.clip(rails, -steps, steps - 1, out=rails)
    return (rails * (1 / steps)).view(np.complex64)


class Mixer:
    """The impairments of a radio's quadrature mixer.

    Adds an IQ image, and a DC offset relative to a signal of rms `amplitude`.
    """

    def __init__(
        self, settings: ChannelSettings, amplitude: float, rng: np.random.Generator
    ) -> None:
        turns = np.exp(2j * np.pi * rng.random(2))
        self._dc = np.complex64(amplitude * 10 ** (settings.dc_db / 20) * turns[0])
        self._image = np.complex64(10 ** (settings.image_db / 20) * turns[1])

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        return samples + self._image * samples.conj() + self._dc
