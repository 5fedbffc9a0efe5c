"""Decodes the frames of the `exact` scheme, for runs and replays alike."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hosts.experiment.batches import Batch
from oac_blocks.exact.decoder import BatchDecoder, Decoded, compile_kernels
from oac_blocks.frame.equaliser import Reception
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.exact import Exact


def prepare_decoder(scheme: Scheme) -> None:
    """Compile what `scheme` needs. It can take seconds, so call it before a radio streams."""
    if isinstance(scheme, Exact):
        compile_kernels()


class Verifier:
    """Keeps the attempts at each unsettled batch, so that they can be combined.

    Attempts with different nodes in them are different sums, and are kept apart.
    """

    def __init__(self) -> None:
        self._decoders: dict[int, dict[bytes, BatchDecoder]] = {}

    def attempt(
        self, batch: Batch, active: np.ndarray, reception: Reception
    ) -> Callable[[], Decoded]:
        """The work of decoding a frame, which another thread may do. It holds no true value."""
        assert batch.coded is not None and reception.symbols is not None
        senders = active.tobytes()
        if batch.present is not None:
            senders += np.packbits(batch.present[active]).tobytes()
        decoders = self._decoders.setdefault(batch.number, {})
        if senders not in decoders:
            decoders[senders] = BatchDecoder(batch.coded, active, batch.present)
        return partial(decoders[senders].add, reception.symbols, reception.outcome != "missing")

    def forget(self, number: int) -> None:
        """Batch `number` is settled."""
        self._decoders.pop(number, None)
