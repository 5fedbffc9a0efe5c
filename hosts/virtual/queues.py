"""A virtual Pluto's kernel queues, and the samples' form on the wire."""

from collections import deque

import numpy as np

from hosts.radios.pluto import FULL_SCALE
from oac_blocks.channel.air import STEP
from oac_blocks.compiled import kernel

BYTES_PER_SAMPLE = 4
_NO_SAMPLES = np.zeros(0, np.complex64)


@kernel
def _dac(words: np.ndarray, parts: np.ndarray) -> None:
    for index in range(len(words)):
        parts[index] = np.float32(words[index] >> 4) * np.float32(1 / FULL_SCALE)


@kernel
def _adc(parts: np.ndarray, words: np.ndarray) -> None:
    low, high = np.float32(-FULL_SCALE), np.float32(FULL_SCALE - 1)
    for index in range(len(parts)):
        words[index] = min(max(np.rint(parts[index] * np.float32(FULL_SCALE)), low), high)


def from_dac_words(data: bytes) -> np.ndarray:
    """The DAC takes the top 12 bits of each word."""
    samples = np.empty(len(data) // BYTES_PER_SAMPLE, np.complex64)
    _dac(np.frombuffer(data, np.int16), samples.view(np.float32))
    return samples


def to_adc_words(samples: np.ndarray) -> bytes:
    """The ADC rounds to 12 bits, and clips."""
    words = np.empty(2 * len(samples), np.int16)
    _adc(samples.view(np.float32), words)
    return words.tobytes()


class Queue:
    """The samples in one open buffer's kernel blocks.

    Attributes:
        depth: samples that wait while the client holds one block. The air moves in steps, so it
            is never less than two of those.
        cyclic: whether the samples repeat for ever.
        count: the samples that it holds.
        clients: the connections that share it.
    """

    def __init__(self, block_samples: int, blocks: int, cyclic: bool = False) -> None:
        self.block_samples = block_samples
        self.depth = max((blocks - 1) * block_samples, 2 * STEP)
        self.cyclic = cyclic
        self.count, self.clients = 0, 1
        self._blocks: deque[np.ndarray] = deque()

    def put(self, samples: np.ndarray) -> None:
        self._blocks.append(samples)
        self.count += len(samples)

    def take(self, count: int) -> np.ndarray:
        """The oldest `count` samples, or as many as there are."""
        blocks = self._blocks
        if self.cyclic and blocks:
            taken, blocks[0] = np.resize(blocks[0], count), np.roll(blocks[0], -count)
            return taken
        count, parts = min(count, self.count), []
        self.count -= count
        while count:
            block = blocks.popleft()
            if len(block) > count:
                blocks.appendleft(block[count:])
                block = block[:count]
            parts.append(block)
            count -= len(block)
        return parts[0] if len(parts) == 1 else np.concatenate(parts or [_NO_SAMPLES])
