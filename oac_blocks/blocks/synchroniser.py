"""The synchroniser block: any receiver's stream in, whole corrected frames out."""

import logging

import numpy as np

from oac_blocks.blocks.draining import DrainingBlock
from oac_blocks.blocks.tags import BATCH, COUNT
from oac_blocks.errors import require_between
from oac_blocks.frame import synchroniser
from oac_blocks.frame.plan import NO_DATA, FramePlan

log = logging.getLogger("oac")


class Synchroniser(DrainingBlock):
    """The synchroniser block: finds the data frames of a run of `values` values in any stream.

    Each leaves tagged, corrected in timing and frequency, and scaled to a target amplitude of 1.
    """

    def __init__(self, plan: FramePlan, values: int) -> None:
        require_between("values", values, 1, 1e11)
        super().__init__(1)
        self._plan, self._values = plan, int(values)
        self._search = synchroniser.Synchroniser(plan, -(-self._values // plan.values))
        self._sent = self._unreadable = 0

    def feed(self, samples: np.ndarray) -> None:
        self._send(self._search.feed(samples[0]))

    def flush(self) -> None:
        self._send(self._search.flush())
        if self._unreadable or not self._sent:
            log.warning(
                "The Synchroniser found %d data frames, and passed over %d that it could not "
                "read. Check the sample rate, the scheme and the number of values.",
                self._sent,
                self._unreadable,
            )

    def _send(self, frames: list[synchroniser.Frame]) -> None:
        full = self._plan.values
        for frame in frames:
            if frame.batch is None:
                self._unreadable += 1
            elif frame.batch != NO_DATA:
                count = min(full, self._values - frame.batch * full)
                self._out.put(frame.samples, {BATCH: frame.batch, COUNT: count})
                self._sent += 1
