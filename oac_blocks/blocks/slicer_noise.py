"""The noise block: adds noise to symbols, at an SNR that may change while the graph runs."""

from dataclasses import replace
from typing import Literal

import numpy as np

from oac_blocks.blocks.base import gr, guarded
from oac_blocks.errors import require
from oac_blocks.noise import Noise


class SlicerNoise(gr.sync_block):
    """A block that adds Gaussian or Cauchy noise to symbols.

    `snr_db` is against one node's symbols, of unit mean energy, as `Noise` defines it.
    """

    def __init__(self, noise: Literal["gaussian", "cauchy"], snr_db: float, seed: int = 1) -> None:
        require(noise in ("gaussian", "cauchy"), f"noise is {noise!r}; give gaussian or cauchy.")
        super().__init__("SlicerNoise", [np.complex64], [np.complex64])
        self._noise, self._rng = Noise(noise, snr_db), np.random.default_rng(seed)

    def set_snr_db(self, snr_db: float) -> None:
        self._noise = replace(self._noise, snr_db=snr_db)

    @guarded
    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        np.add(inputs[0], self._noise.sample(self._rng, inputs[0].shape), out=outputs[0])
        return len(outputs[0])
