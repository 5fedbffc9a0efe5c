"""ARQ for the `exact` scheme, in which the checksum decides and no attempt is wasted."""

import math
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from hosts.experiment import LOOPBACK
from hosts.experiment.batches import Batch, Supply
from hosts.experiment.setup import Setup
from hosts.receiver.arq import Arq
from hosts.receiver.loop import Arrival
from hosts.receiver.verification import Verifier
from hosts.results.run_log import RunLog
from oac_blocks.exact.adaptation import LinkAdaptation
from oac_blocks.exact.decoder import Decoded
from oac_blocks.exact.layout import CodedBatch
from oac_blocks.schemes.exact import Exact

#: A frame's verdict is collected this many frames after it. The loopback's air stands still until
#: it is ready, which keeps a run the same under any load. On radios the loop goes on without it.
VERDICT_FRAMES = 2
#: With this many frames undecoded, the nodes send pilots alone until the decoder has caught up.
MOST_UNDECODED = 8
#: The pilots show phase errors, but not the gain errors and echoes that come with them.
_UNSEEN_MISALIGNMENT = 2.0


def first_adaptation(setup: Setup, run_log: RunLog) -> LinkAdaptation:
    """Link adaptation that starts from the noise and the phase errors that the pilots showed."""
    assert isinstance(setup.scheme, Exact)
    snr_db, squared_deg = (
        part[np.isfinite(part)] for part in run_log.frames.last_frames.swapaxes(0, 1)
    )
    power = setup.noise.level
    if len(snr_db):
        misalignment = setup.plan.nodes * np.mean(squared_deg) * math.radians(1) ** 2
        power = 10 ** (-np.median(snr_db) / 10) + _UNSEEN_MISALIGNMENT * misalignment
    deviation = math.sqrt(power / 2)
    return LinkAdaptation(setup.scheme.layouts(setup.plan.values), deviation)


@dataclass(frozen=True)
class _Decoding:
    due_frame: int
    batch: Batch
    active: np.ndarray
    seems_whole: bool
    result: Future[Decoded]


class HybridArq(Arq):
    """Hybrid ARQ with Chase combining. A thread decodes, so that the alignment loop need not wait.

    `adaptation` chooses the density of each new batch, which its resends keep.
    """

    def __init__(
        self, supply: Supply, rows: int, number: int, run_log: RunLog, adaptation: LinkAdaptation
    ) -> None:
        super().__init__(supply, rows, number, run_log)
        self._adaptation, self._verifier = adaptation, Verifier()
        self._decoding: deque[_Decoding] = deque()
        # Its thread ends when this object does.
        self._worker = ThreadPoolExecutor(1, "oac-decoder")
        self._can_wait = supply.setup.experiment.radio.receiver == LOOPBACK

    def next_batch(self) -> Batch | None:
        return super().next_batch() if len(self._decoding) < MOST_UNDECODED else None

    def judge(self, arrival: Arrival) -> None:
        ordered, reception = arrival.ordered, arrival.reception
        if ordered and (batch := ordered.batch) and batch.number in self._open:
            if reception is None or reception.symbols is None:
                self._conclude(batch, None, ordered.active)
            else:
                work = self._verifier.attempt(batch, ordered.active, reception)
                due, seems_whole = arrival.frame + VERDICT_FRAMES, reception.outcome != "missing"
                self._decoding.append(
                    _Decoding(due, batch, ordered.active, seems_whole, self._worker.submit(work))
                )
        while self._decoding and self._decoding[0].due_frame <= arrival.frame:
            if not (self._can_wait or self._decoding[0].result.done()):
                break
            self._collect()

    def abandon(self) -> None:
        # These frames are in the recording, so a replay would deliver them.
        while self._decoding:
            self._collect()
        super().abandon()

    def _collect(self) -> None:
        decoding = self._decoding.popleft()
        decoded = decoding.result.result()
        # No density would have saved a frame that lacked a node.
        if decoding.seems_whole or decoded.sums is not None:
            self._adaptation.observe(decoded)
        self._conclude(decoding.batch, decoded.sums, decoding.active)

    def _conclude(self, batch: Batch, estimates: np.ndarray | None, active: np.ndarray) -> None:
        super()._conclude(batch, estimates, active)
        if batch.number not in self._open:
            self._verifier.forget(batch.number)

    def _new_batch(self) -> Batch:
        layout = self._adaptation.choose(self._stop - self._row)
        batch = self._take_rows(layout.rows)
        batch.coded = CodedBatch(layout, batch.number, batch.rows)
        return batch
