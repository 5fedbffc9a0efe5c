"""The weighted mean of FedAvg, as one sum over the air.

FedAvg's new model is sum_k n_k w_k / sum_k n_k, for node k's model w_k and its n_k examples
(McMahan et al., AISTATS 2017). Each node sends its update d_k = w_k - w instead, where w is the
model that it was given, since that is far smaller. For each array the receiver has it send

    x_k = d_k R n_k / P,    with P = max_k n_k 2^(e_k),

where 2^(e_k) bounds |d_k|, and `input.range` is [-R, R]. So nothing is clipped, the range is used
in every round, and the new model is w + (sum_k x_k) P / (R sum_k n_k).
"""

import itertools
import math
from collections.abc import Collection, Mapping
from typing import Annotated

import msgspec
import numpy as np

from hosts.rounds.requests import Scales
from hosts.rounds.spool import Spool, chunks
from oac_blocks.errors import require

Arrays = Mapping[str, np.ndarray]
#: The name of the record that this package adds to Flower's messages.
RECORD = "oac"
#: An update below 2^-200 is as good as none, and its scale factor would overflow.
_LEAST_EXPONENT = -200


class ArrayNote(msgspec.Struct, frozen=True):
    """One array of a model. No part of its update reaches 2 ** `exponent` in magnitude."""

    name: str
    shape: tuple[Annotated[int, msgspec.Meta(ge=0)], ...]
    dtype: str
    exponent: Annotated[int, msgspec.Meta(ge=_LEAST_EXPONENT, le=1024)]


class UpdateNote(msgspec.Struct, frozen=True):
    """All that a node tells Flower of its update. `record` is the name its arrays had there."""

    node: int
    record: str
    arrays: tuple[ArrayNote, ...]

    @property
    def layout(self) -> list[tuple[str, tuple[int, ...]]]:
        return [(array.name, array.shape) for array in self.arrays]

    @property
    def stops(self) -> list[int]:
        """Where each array ends among the values that are sent."""
        return list(itertools.accumulate(math.prod(array.shape) for array in self.arrays))


def spooled_update(given: Arrays, trained: Arrays) -> tuple[Spool, tuple[ArrayNote, ...]]:
    """The updates of all the arrays, one after another, and their description."""
    spool, notes, first = Spool(), [], 0
    for name, array in trained.items():
        require(array.dtype.kind in "biuf", f"The array {name!r} is {array.dtype}, not real.")
        baseline, peak = _baseline(given, name, array.shape), 0.0
        for start, stop in chunks(array.size):
            update = array.flat[start:stop].astype(np.float64) - baseline.flat[start:stop]
            require(np.isfinite(update).all(), f"Training left NaN or infinity in {name!r}.")
            peak = max(peak, float(np.abs(update).max()))
            spool.write(first + start, update)
        exponent = math.frexp(peak)[1] if peak else _LEAST_EXPONENT
        notes.append(ArrayNote(name, array.shape, array.dtype.name, max(exponent, _LEAST_EXPONENT)))
        first += array.size
    return spool, tuple(notes)


class WeightedSum:
    """One round's scale factors, and the way back from the sum to the model.

    `weights` and `notes` are by node. `limit` is R, the top of `input.range`.
    """

    def __init__(
        self, notes: Mapping[int, UpdateNote], weights: Mapping[int, float], limit: float
    ) -> None:
        self._note, self._limit = next(iter(notes.values())), limit
        require(
            all(note.layout == self._note.layout for note in notes.values()),
            "The nodes' models differ in the names, order or shapes of their arrays.",
        )
        require(
            all(0 <= weight < math.inf for weight in weights.values()) and any(weights.values()),
            "The nodes' weights must be finite and not negative, and one must be above zero.",
        )
        self._weights = {node: weight / max(weights.values()) for node, weight in weights.items()}
        self._peaks = np.max(
            [
                [self._weights[node] * 2.0 ** min(array.exponent, 1023) for array in note.arrays]
                for node, note in notes.items()
            ],
            axis=0,
        )

    @property
    def scales(self) -> dict[int, Scales]:
        stops, factors = self._note.stops, self._limit / self._peaks
        return {
            node: tuple(zip(stops, (weight * factors).tolist(), strict=True))
            for node, weight in self._weights.items()
        }

    def mean(self, given: Arrays, total: np.ndarray, senders: Collection[int]) -> Arrays:
        """The weighted mean of the `senders`' models. As in FedAvg, integers become float64."""
        weight = sum(self._weights[node] for node in senders)
        require(weight > 0, "The nodes whose updates arrived have no examples.")
        parts, means = np.split(total, self._note.stops[:-1]), {}
        for array, part, peak in zip(self._note.arrays, parts, self._peaks, strict=True):
            update = part.reshape(array.shape) * (peak / (self._limit * weight))
            dtype = array.dtype if array.dtype.startswith("float") else np.float64
            means[array.name] = np.asarray(
                _baseline(given, array.name, array.shape) + update, dtype
            )
        return means


def _baseline(given: Arrays, name: str, shape: tuple[int, ...]) -> np.ndarray:
    """What an array's update is measured from: zero, if the node was not given that array."""
    array = given.get(name)
    return array if array is not None and array.shape == shape else np.broadcast_to(0.0, shape)
