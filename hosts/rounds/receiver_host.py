"""The host process of a program's receiver. Run as a module, with a socket and the parent's id."""

import itertools
import logging
import queue
import socket
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hosts.experiment.batches import Batch, Supply
from hosts.processes.gc_tuning import short_collections
from hosts.processes.signals import stop_on_signal
from hosts.rounds import requests
from hosts.rounds.line import ProgramLine
from hosts.rounds.spool import Spool, chunks
from oac_blocks.errors import InputError, RunError, require

if TYPE_CHECKING:
    from hosts.receiver.session import Session
    from hosts.rounds.conductor import Conductor


@dataclass(frozen=True)
class _SpooledTable:
    """Values (nodes, rows) in a spool."""

    spool: Spool
    nodes: int
    rows: int

    def read(self, start: int, stop: int) -> np.ndarray:
        firsts = range(0, self.nodes * self.rows, self.rows)
        return np.stack([self.spool.read(first + start, first + stop) for first in firsts])


class ReceiverHost:
    """The host of a receiver that a program drives.

    The main thread conducts the run, and answers requests that a second one has queued.
    """

    def __init__(self, end: socket.socket, parent: int) -> None:
        self._program = ProgramLine(end, parent)
        logging.getLogger().addHandler(self._program)
        self._stop, self._is_aligned = threading.Event(), False
        self._queue: queue.SimpleQueue[tuple[Any, Spool | None]] = queue.SimpleQueue()
        self._session: Session | None = None

    def run(self) -> None:
        asked, error = self._program.requests(), None
        for first, _ in itertools.islice(asked, 1):
            threading.Thread(target=self._listen, args=(asked,), daemon=True).start()
            try:
                self._serve(first)
            except (InputError, RunError, OSError) as failure:
                error = failure
            except KeyboardInterrupt:
                pass
        self._program.tell(requests.Ended(error, self._session.summary if self._session else None))
        self._program.finish()

    def _listen(self, asked: Iterator[tuple[Any, Spool | None]]) -> None:
        for request, spool in asked:
            if isinstance(request, requests.Close):
                if request.is_interrupted or not self._is_aligned:
                    break
                self._queue.put((request, None))
                return
            self._queue.put((request, spool))
        self._stop.set()

    def _serve(self, first: requests.BeReceiver) -> None:
        from hosts.receiver.session import Options, Session
        from hosts.rounds.conductor import RoundFailed

        options = Options(
            first.out,
            first.overwrite,
            first.endpoint,
            first.keys,
            stop=self._stop,
            listening=lambda endpoint: self._program.tell(requests.Listening(endpoint)),
        )
        session = self._session = Session(first.experiment, options, open_ended=True)
        with stop_on_signal(self._stop), short_collections(), session.aligned():
            conductor, self._is_aligned = session.conductor(), True
            if session.supply.private:
                session.coordinator.supervision.drops_at_once = True  # the rounds wait instead
            while True:
                if self._queue.empty():
                    conductor.idle()
                    continue
                request, spool = self._queue.get()
                if isinstance(request, requests.Close):
                    return
                try:
                    self._program.tell(self._answer(session, conductor, request, spool))
                except RoundFailed as error:
                    self._program.tell(requests.Refused(RunError(str(error)), conductor.round))
                except InputError as error:
                    self._program.tell(requests.Refused(error, conductor.round))

    def _answer(
        self, session: "Session", conductor: "Conductor", request: Any, spool: Spool | None
    ) -> object:
        private, nodes = session.supply.private, len(session.coordinator.links)
        if isinstance(request, requests.Receive) and spool:
            require(
                len(private) == nodes,
                "receive() needs every node to have values of its own. Make each an oac.Node, or "
                "give it --input; or bring the values here, with aggregate().",
            )
            turnout = conductor.receive(request, spool)
            senders = tuple(sorted(turnout.senders))
            return requests.Received(conductor.round, turnout.shape or (), senders)
        if isinstance(request, requests.Aggregate) and spool:
            require(not private, "These nodes have values of their own. Call receive().")
            _aggregate(session, conductor, _SpooledTable(spool, nodes, request.rows))
            senders = tuple(session.coordinator.links.taking_part)
            return requests.Received(conductor.round, (request.rows,), senders)
        return session.coordinator.run_log.summary("complete")


def _aggregate(session: "Session", conductor: "Conductor", table: _SpooledTable) -> None:
    """Send the receiver's own values, and write the result after them."""
    from hosts.rounds.conductor import RoundFailed

    coordinator, run_log = session.coordinator, session.coordinator.run_log
    ledger = run_log.ledger
    supply = Supply(coordinator.loop.setup, table, origin=run_log.ledger.rows)
    for start, stop in chunks(table.rows):
        supply.batch(0, supply.origin + start, stop - start)  # refuses what cannot be sent
        conductor.idle()

    def collect(batch: Batch, estimates: np.ndarray | None) -> None:
        if estimates is not None:
            table.spool.write(table.nodes * table.rows + batch.first_row - supply.origin, estimates)

    run_log.expect_values(run_log.values + table.rows)
    ledger.listener, settled_before = collect, ledger.delivered + ledger.partial
    coordinator.compute(supply, table.rows)
    if lost := table.rows - (ledger.delivered + ledger.partial - settled_before):
        verdict = run_log.summary("complete").verdict
        raise RoundFailed(f"{lost:,} of these {table.rows:,} values were lost. {verdict}")


if __name__ == "__main__":
    ReceiverHost(socket.socket(fileno=int(sys.argv[1])), int(sys.argv[2])).run()
