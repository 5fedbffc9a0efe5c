"""What the receiver and replay blocks share: a run's record as three streams."""

import logging
import math
from functools import partial

import numpy as np

from hosts.blocks.hosted import HostedBlock
from hosts.experiment.batches import Batch
from hosts.experiment.setup import Setup
from hosts.results.run_log import RunLog
from hosts.results.summary import Summary
from oac_blocks.errors import RunError
from oac_blocks.frame.equaliser import Reception

log = logging.getLogger("oac")

_TOO_WIDE = (
    "The estimates port is float32, which cannot hold some of these exact results to the level, so "
    "it gives NaN for those. results.csv has them all. For the port, lower input.bits until "
    "nodes x 2^bits is at most 2^24."
)


class DecodingBlock(HostedBlock):
    """The base of the Receiver and Replay blocks, which stream what their host decodes.

    Outputs: each frame's samples, its equalised symbols, and the rows of results.csv.

    For a slow reader, a host that `can_wait` does; another drops samples and symbols. No estimate
    is dropped. A result of the `exact` scheme that float32 would spoil is NaN.

    Attributes:
        summary: set once the host has ended, if it got as far as a folder.
    """

    def __init__(self, can_wait: bool) -> None:
        super().__init__(np.complex64, np.complex64, np.float32)
        self._samples, self._symbols, self._estimates = self._sources
        self._can_wait = can_wait
        self.summary: Summary | None = None

    def decode(self) -> Summary:
        """Run the host, which must give its record to `self._listen`."""
        raise NotImplementedError

    def serve(self) -> None:
        summary = self.summary = self.decode()
        origin = {True: "Emulated", False: "Radios", None: "Recording"}[summary.emulated]
        text = f"{origin}: {summary.verdict} The files are in {summary.folder}."
        if not summary.succeeded and summary.status != "interrupted":
            raise RunError(text)
        log.info(text)

    def _listen(self, run_log: RunLog) -> None:
        run_log.listener = self._show_frame
        run_log.ledger.listener = partial(self._show_rows, run_log)

    def _show_frame(self, samples: np.ndarray, reception: Reception) -> None:
        for source in self._sources if self._can_wait else ():
            source.wait_for_room()
        for source, items in ((self._samples, samples), (self._symbols, reception.symbols)):
            if items is not None and (self._can_wait or not source.is_full):
                source.put(items.ravel())

    def _show_rows(self, run_log: RunLog, batch: Batch, results: np.ndarray | None) -> None:
        if results is None:
            results = np.full(batch.rows, np.nan)
        elif batch.coded and (spoiled := _spoiled_by_float32(results, run_log.setup)).any():
            run_log.warn(_TOO_WIDE)
            results = np.where(spoiled, np.nan, results)
        self._estimates.put(results)


def _spoiled_by_float32(results: np.ndarray, setup: Setup) -> np.ndarray:
    """Which `results` single precision would move by half a level or more."""
    scale = setup.computation.mse_scale
    # A function that is not linear has no one step, so it is held to the sum's relative precision.
    sums = sum(setup.scheme.alphabets)
    step = np.abs(results) / sums if scale is None else math.sqrt(scale)
    with np.errstate(over="ignore"):
        moved = np.abs(results.astype(np.float32) - results)
    return (moved > 0) & (moved >= step / 2)
