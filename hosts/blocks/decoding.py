"""What the receiver and replay blocks share: a run's record as three streams."""

import logging

import numpy as np

from hosts.blocks.hosted import HostedBlock
from hosts.experiment.batches import Batch
from hosts.results.run_log import RunLog
from hosts.results.summary import Summary
from oac_blocks.errors import RunError
from oac_blocks.frame.equaliser import Reception

log = logging.getLogger("oac")


class DecodingBlock(HostedBlock):
    """The base of the Receiver and Replay blocks, which stream what their host decodes.

    Outputs: each frame's samples, its equalised symbols, and the rows of results.csv.

    For a slow reader, a host that `can_wait` does; another drops samples and symbols. No estimate
    is dropped.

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
        run_log.listener, run_log.ledger.listener = self._show_frame, self._show_rows

    def _show_frame(self, samples: np.ndarray, reception: Reception) -> None:
        for source in self._sources if self._can_wait else ():
            source.wait_for_room()
        for source, items in ((self._samples, samples), (self._symbols, reception.symbols)):
            if items is not None and (self._can_wait or not source.is_full):
                source.put(items.ravel())

    def _show_rows(self, batch: Batch, results: np.ndarray | None) -> None:
        self._estimates.put(np.full(batch.rows, np.nan) if results is None else results)
