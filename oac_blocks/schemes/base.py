"""What every scheme is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np

from oac_blocks.noise import Noise
from oac_blocks.schemes.settings import SchemeSettings
from oac_blocks.schemes.statistics import statistic_of

#: The most channel uses for one value.
MAX_USES = 2048


class Decode(Protocol):
    """The decoder of one stream. It takes what `Scheme.decode` does, and `reach`.

    `reach` (n,) is the farthest that noise can have thrown each value's symbols, and inf in a burst
    of noise. The receiver gives it for frames that impulses struck.
    """

    def __call__(
        self,
        received: np.ndarray,
        gains: np.ndarray | None,
        present: np.ndarray | None,
        reach: np.ndarray | None = None,
    ) -> np.ndarray: ...


class Scheme(ABC):
    """A modulation for over-the-air computation, with its decoder.

    It maps levels to symbols, and the sum of all nodes' symbols to a statistic of the levels.
    Levels are floats from 0 to the node's alphabet size less one, whole unless `continuous`.
    NaN means that the node sits that row out.

    Attributes:
        settings: with every choice filled in. Building from them again gives the same symbols,
            without a search, whatever the decoder.
        statistic: what `decode` estimates: "sum", or another that the scheme offers.
        uses: complex channel uses for one value.
        alphabets: each node's number of levels.
        continuous: whether levels between the whole numbers can be sent.
        peak: the largest symbol magnitude of any node.
        alignment: what the decoder needs. "coherent": equal gains and phases. "measured": gains
            that are known. "none": equal magnitudes only.
        tolerance: the misalignment, as error power summed over the nodes, that the decoder takes
            with well under 1 % of results wrong. A frame past it is sent again.
        decoders: the names that `settings.decoder` may take; the first is the default.
        statistics: the statistics that the scheme offers.
        keys: the optional keys of `[scheme]` that it reads. Any other is refused.
        default_parameters: a plug-in's own parameters, with their defaults. An experiment sets
            them as `scheme.parameters.NAME`, and `settings.parameters` then holds them all.
        level_type: the float type that holds every level, and every statistic, without rounding.
        prediction: how the predicted error is found. "exact": summed over every case.
            "integrated": at quasi-random points, to a few percent. "simulated": by seeded trials.
    """

    decoders: tuple[str, ...] = ()
    statistics: tuple[str, ...] = ("sum",)
    keys: tuple[str, ...] = ()
    default_parameters: Mapping[str, Any] = {}
    level_type: type[np.floating] = np.float32
    prediction: Literal["exact", "integrated", "simulated"] = "exact"

    settings: SchemeSettings
    uses: int = 1
    alphabets: tuple[int, ...]
    continuous: bool = False
    peak: float = 2.0
    alignment: Literal["coherent", "measured", "none"] = "coherent"
    tolerance: float = 0.01

    def __init__(
        self, settings: SchemeSettings, nodes: int, noise: Noise, statistic: str = "sum"
    ) -> None:
        self.settings = settings
        self.nodes = nodes
        self.noise = noise
        self.statistic = statistic
        self.alphabets = (int(np.prod(settings.levels)),) * nodes

    @property
    def axis_sizes(self) -> tuple[int, ...]:
        """The levels on each axis, as a summary gives them. Their product is the alphabet."""
        return self.settings.levels

    @abstractmethod
    def encode(self, levels: np.ndarray, node: int, rng: np.random.Generator) -> np.ndarray:
        """Levels (n,) of one node to complex64 symbols (n, uses), of unit mean energy per use."""

    @abstractmethod
    def decode(
        self,
        received: np.ndarray,
        gains: np.ndarray | None = None,
        present: np.ndarray | None = None,
    ) -> np.ndarray:
        """Received symbols (n, uses) to estimates (n,) of the statistic.

        `gains` (nodes, n) are the complex gains that the pilots showed, given where `alignment`
        is "measured". `present` (nodes, n) is false where a node sat out; None if none did.
        """

    def stream_decoder(self) -> Decode:
        """A `decode` for one stream of symbols that comes in pieces, as it does to a block.

        A decoder that learns from earlier symbols keeps what it has learnt here, not in the scheme.
        Piece by piece, it gives what `decode` gives for the whole stream at once.
        """
        return lambda received, gains, present, reach=None: self.decode(received, gains, present)

    def exact(self, levels: np.ndarray) -> np.ndarray:
        """The statistic (n,) of levels (nodes, n), for scoring."""
        return statistic_of(self.statistic, levels)

    def wrong(self, estimates: np.ndarray, exact: np.ndarray) -> np.ndarray:
        """Where an estimate is half a level or more from the statistic, which may be a median."""
        return ~(np.abs(estimates - exact) < 0.5)

    @classmethod
    def levels_for(cls, settings: SchemeSettings, nodes: int, noise: Noise) -> tuple[int, ...]:
        """The best `levels` for `settings.alphabet`."""
        return (settings.alphabet or 2,)

    def table(self, node: int) -> np.ndarray | None:
        """The symbols (alphabet, uses) of each level, if `encode` is no more than a look-up."""
        return None

    def warnings(self) -> list[str]:
        """Reasons why this scheme will not do what its user expects, each with its cure."""
        return []

    def predicted_mse(self) -> float | None:
        """The mean squared error of `decode` under perfect alignment; None if unknown."""
        return None

    def predicted_error_rate(self) -> float | None:
        """The share of estimates that round to the wrong statistic; None if unknown."""
        return None


class PredictedScheme(Scheme):
    """A scheme that finds both of its predictions at once, when first asked."""

    @abstractmethod
    def _predict(self) -> tuple[float | None, float | None]:
        """The MSE and the error rate."""

    @cached_property
    def _predicted(self) -> tuple[float | None, float | None]:
        return self._predict()

    def predicted_mse(self) -> float | None:
        return self._predicted[0]

    def predicted_error_rate(self) -> float | None:
        return self._predicted[1]


class TabulatedScheme(PredictedScheme):
    """A scheme in which every node sends each level as a fixed row of `_table` (alphabet, uses)."""

    _table: np.ndarray

    def table(self, node: int) -> np.ndarray:
        return self._table

    def encode(self, levels: np.ndarray, node: int, rng: np.random.Generator) -> np.ndarray:
        return look_up(self._table, levels)


def look_up(table: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The rows of `table` for whole `levels`. A level off the table takes the nearer end."""
    from oac_blocks.schemes.kernels import copy_rows

    levels = np.ascontiguousarray(levels, np.float32)
    symbols = np.empty((*levels.shape, table.shape[1]), np.complex64)
    copy_rows(table, levels.ravel(), symbols.reshape(-1, table.shape[1]))
    return symbols


def tolerance_for(distance: float, noise: Noise) -> float:
    """The misalignment that a slicer takes between points `distance` apart.

    It leaves half the distance at 3.2 deviations, which makes about 0.3 % of results wrong. A
    tenth of the noise power is always allowed, since that costs only 0.4 dB.
    """
    return max(2 * (distance / 2 / 3.2) ** 2, 0 if noise.kind == "cauchy" else noise.level / 10)
