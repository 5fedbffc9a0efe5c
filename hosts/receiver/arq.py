"""Which batch goes next: failed ones first, a bounded number of times."""

from collections import deque

import numpy as np

from hosts.experiment.batches import WINDOW, Batch, Supply
from hosts.receiver.loop import Arrival
from hosts.results.ledger import MOST_LOST_ROWS
from hosts.results.run_log import RunLog


class Arq:
    """Selective-repeat automatic repeat request (ARQ), with one batch to a frame.

    It sends the next `rows` rows of the run, in batches numbered from `number`.
    """

    def __init__(self, supply: Supply, rows: int, number: int, run_log: RunLog) -> None:
        self._supply, self._run_log, self.number = supply, run_log, number
        self._row, self._stop = run_log.ledger.rows, run_log.ledger.rows + rows
        self._open: dict[int, Batch] = {}
        self._again: deque[Batch] = deque()

    @property
    def is_done(self) -> bool:
        return self._row == self._stop and not self._open

    def next_batch(self) -> Batch | None:
        if self._again:
            batch = self._again.popleft()
            self._run_log.count_resent(batch.rows)
        elif self._row < self._stop and self.number - min(self._open, default=self.number) < WINDOW:
            batch = self._new_batch()
            self._open[batch.number] = batch
        else:
            return None
        batch.attempts += 1
        return batch

    def judge(self, arrival: Arrival) -> None:
        """Settle the batch that a frame carried, or queue it again."""
        if arrival.ordered and (batch := arrival.ordered.batch):
            self._conclude(batch, arrival.estimates, arrival.ordered.active)

    def stop_short(self) -> None:
        """Start no further batch. The rows that were never reached leave the run's count."""
        self._stop = self._row
        self._run_log.expect_values(self._stop)

    def abandon(self) -> None:
        """Mark what is left as lost."""
        setup, ledger = self._supply.setup, self._run_log.ledger
        while self._open:
            ledger.settle(setup, self._open.popitem()[1])
        stop = min(self._stop, self._row + MOST_LOST_ROWS)
        while self._row < stop:
            ledger.settle(setup, self._new_batch())

    def _conclude(self, batch: Batch, estimates: np.ndarray | None, active: np.ndarray) -> None:
        setup = self._supply.setup
        if estimates is None and batch.attempts <= setup.experiment.run.resends:
            self._again.append(batch)
        else:
            del self._open[batch.number]
            self._run_log.writer.submit(
                self._run_log.ledger.settle, setup, batch, estimates, active
            )

    def _new_batch(self) -> Batch:
        return self._take_rows(self._supply.setup.plan.values)

    def _take_rows(self, most: int) -> Batch:
        rows = min(most, self._stop - self._row)
        batch = self._supply.batch(self.number, self._row, rows)
        self._row, self.number = self._row + rows, self.number + 1
        return batch
