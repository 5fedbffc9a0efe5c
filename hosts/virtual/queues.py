"""A virtual Pluto's kernel queues, and the samples' form on the wire."""

import numpy as np

from hosts.radios.pluto import FULL_SCALE
from oac_blocks.channel.air import STEP
from oac_blocks.channel.converters import quantise

BYTES_PER_SAMPLE = 4


def from_dac_words(data: bytes) -> np.ndarray:
    """The DAC takes the top 12 bits of each word."""
    codes = (np.frombuffer(data, "<i2") >> 4).astype(np.float32)
    return (codes * np.float32(1 / FULL_SCALE)).view(np.complex64)


def to_adc_words(samples: np.ndarray) -> bytes:
    return (quantise(samples, 12).view(np.float32) * FULL_SCALE).astype("<i2").tobytes()


class Queue:
    """The samples in one open buffer's kernel blocks.

    Attributes:
        depth: samples that wait while the client holds one block. The air moves in steps, so it
            is never less than two of those.
        cyclic: whether the samples repeat for ever.
    """

    def __init__(self, block_samples: int, blocks: int, cyclic: bool = False) -> None:
        self.block_samples = block_samples
        self.depth = max((blocks - 1) * block_samples, 2 * STEP)
        self.cyclic = cyclic
        self._samples = np.zeros(0, np.complex64)

    def __len__(self) -> int:
        return len(self._samples)

    def put(self, samples: np.ndarray) -> None:
        self._samples = np.concatenate([self._samples, samples])

    def take(self, count: int) -> np.ndarray:
        """The oldest `count` samples, or as many as there are."""
        if self.cyclic and len(self):
            taken = np.resize(self._samples, count)
            self._samples = np.roll(self._samples, -count)
        else:
            taken, self._samples = self._samples[:count], self._samples[count:]
        return taken
