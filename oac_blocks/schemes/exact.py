"""The `exact` scheme: a sum that is verified by a checksum, or else is marked lost."""

import math
from dataclasses import replace

import numpy as np

from oac_blocks.errors import InputError
from oac_blocks.exact.density import MAX_AXIS_LEVELS, pam_spacing
from oac_blocks.exact.layout import CodewordLayout, layouts
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.settings import SchemeSettings

_WHOLE_BATCHES = (
    "The exact scheme codes whole batches and has them sent again, so it cannot map or slice "
    "single values. Use `oac run`, a Testbed, or the Receiver, Transmitter and Replay blocks."
)


class Exact(Scheme):
    """SumComp digits with a linear checksum and a linear code; `oac_blocks.exact` is its codec.

    The channel uses of a value depend on the density of its batch. To the frame it is a scheme of
    one use, which always fills the frame.
    """

    keys = ("axis_levels",)
    level_type = np.float64
    #: The corner of a fine square grid of unit mean energy.
    peak = math.sqrt(3)
    #: The checksum judges a frame. The pilots call it misaligned only when that alone gives errors
    #: of a quarter of the coarsest step, near the most that one attempt can bear.
    tolerance = 2 * (pam_spacing(2) / 4) ** 2

    def __init__(
        self, settings: SchemeSettings, nodes: int, noise: Noise, statistic: str = "sum"
    ) -> None:
        alphabet = settings.alphabet or math.prod(settings.levels)
        super().__init__(replace(settings, alphabet=alphabet), nodes, noise, statistic)
        self.alphabets = (alphabet,) * nodes

    @property
    def axis_sizes(self) -> tuple[int, ...]:
        return self.alphabets[:1]

    def layouts(self, symbols: int) -> list[CodewordLayout]:
        """The layouts that a frame of `symbols` symbols may have."""
        pinned = self.settings.axis_levels
        bases = range(pinned or 2, (pinned or MAX_AXIS_LEVELS) + 1)
        return layouts(symbols, self.alphabets[0], bases)

    def encode(self, levels: np.ndarray, node: int, rng: np.random.Generator) -> np.ndarray:
        """Only for a node that takes no part: it is silent, and the decoder allows for that."""
        if not np.isnan(levels).all():
            raise InputError(_WHOLE_BATCHES)
        return np.zeros((len(levels), 1), np.complex64)

    def decode(
        self,
        received: np.ndarray,
        gains: np.ndarray | None = None,
        present: np.ndarray | None = None,
    ) -> np.ndarray:
        raise InputError(_WHOLE_BATCHES)

    def predicted_mse(self) -> float | None:
        return 0.0

    def predicted_error_rate(self) -> float | None:
        return 0.0
