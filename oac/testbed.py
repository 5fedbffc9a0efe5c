"""Radios that stay locked, for a program that computes over the air again and again."""

import math
import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hosts.control import keys
from hosts.experiment.batches import Batch, Supply
from hosts.processes.signals import stop_on_signal
from hosts.results.summary import Summary
from hosts.rounds.receiver_client import ReceiverClient
from hosts.rounds.requests import Aggregate, BeReceiver, Receive
from hosts.rounds.spool import Spool, spooled
from oac.api import File, Overrides, loaded, require_not_imported
from oac_blocks.errors import InputError, RunError, require, require_between
from oac_blocks.iq.paths import optional_path

if TYPE_CHECKING:
    from hosts.receiver.session import Session


@dataclass(frozen=True)
class _Values:
    values: np.ndarray

    def read(self, start: int, stop: int) -> np.ndarray:
        return self.values[:, start:stop]


class Testbed:
    """A context manager that starts every host and aligns the nodes once.

    With `bind`, it starts the receiver alone, in a process of its own, and listens there for nodes
    that other programs run: see `Node` and `receive`. `key`, `allow` and `insecure` are then the
    options of `oac rx`.

    With `out`, all its calls are kept as one run folder. Use it from one thread at a time.
    """

    __test__ = False  # pytest would take the name for a class of tests

    def __init__(
        self,
        experiment: File | None = None,
        overrides: Overrides | None = None,
        *,
        out: File | None = None,
        overwrite: bool = False,
        bind: str | None = None,
        key: File | None = None,
        allow: File | Sequence[File] | None = None,
        insecure: bool = False,
    ) -> None:
        self._experiment = loaded(experiment, overrides)
        require(
            self._experiment.input.file is None,
            "A Testbed takes its values from aggregate(). Leave input.file out, or use oac.run.",
        )
        self._out, self._overwrite = optional_path(out), overwrite
        require(
            bind is not None or not (key or allow or insecure),
            "key, allow and insecure are for nodes that connect from elsewhere. Give bind too.",
        )
        peers = [allow] if isinstance(allow, str | PathLike) else allow or []
        self._keys = keys.load(
            optional_path(key), [Path(peer).expanduser() for peer in peers], "--allow"
        )
        self._bind = None if bind is None else keys.checked_endpoint(bind, self._keys, insecure)
        self._client: ReceiverClient | None = None
        self._session: Session | None = None
        self._open: ExitStack | None = None
        self._keeper: threading.Thread | None = None
        self._wanted, self._stop = threading.Event(), threading.Event()
        self._idle_failure: BaseException | None = None

    @property
    def nodes(self) -> int:
        return self._experiment.node_count

    @property
    def summary(self) -> Summary:
        """The figures of all the calls so far."""
        if self._client:
            return self._client.summary()
        if self._session is None:
            raise InputError("The Testbed has not been opened. Use it in a `with` block.")
        if self._session.summary:
            return self._session.summary
        self._take_over()
        try:
            return self._session.coordinator.run_log.summary("complete")
        finally:
            self._keep_locked()

    @property
    def endpoint(self) -> str:
        """With `bind`: where the nodes connect, with the port filled in if that was `*`."""
        return self._bound().endpoint

    @property
    def round(self) -> int:
        """With `bind`: the round of the next `receive`, from 0."""
        return self._bound().round

    @property
    def senders(self) -> tuple[int, ...]:
        """With `bind`: the nodes whose values are in the latest result."""
        return self._bound().senders

    def __enter__(self) -> "Testbed":
        require(self._open is None, "This Testbed is already open.")
        require_not_imported()
        experiment, out = self._experiment, self._out
        if out is None:
            # It outlasts the block, so that `summary.results()` can be read afterwards.
            out = Path(tempfile.mkdtemp(prefix="oac-"))
            weakref.finalize(self, shutil.rmtree, out, ignore_errors=True)
            run = replace(experiment.run, record=False, report=False)
            experiment = replace(experiment, run=run)
        out = out.absolute()  # the program may change its working folder
        if self._bind:
            self._listen(BeReceiver(experiment, out, self._overwrite, self._bind, self._keys))
            return self
        from hosts.receiver.session import Options, Session

        self._stop.clear()
        options = Options(out, self._overwrite, stop=self._stop)
        session = Session(experiment, options, open_ended=True)
        with ExitStack() as stack:
            stack.callback(lambda: _report(session.summary))
            with self._interruptible():
                stack.enter_context(session.aligned())
            self._session, self._open, self._idle_failure = session, stack.pop_all(), None
        self._keep_locked()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        # The program's own errors are no failure of the run.
        self._close(error if isinstance(error, KeyboardInterrupt) else None)

    def aggregate(self, values: ArrayLike) -> np.ndarray:
        """The experiment's function (n,) of `values` (nodes, n). NaN sits a node out of a row.

        Raises `RunError` if a value is lost; the Testbed stays open for another try.
        """
        if self._bind:
            spool, shape = spooled(values)
            _require_a_row_each(shape, self.nodes)
            return self._through_host(Aggregate(shape[1]), spool, math.prod(shape))
        if not (self._session and self._open):
            raise InputError(
                "The Testbed is not open. Call aggregate() inside its `with` block, and open it "
                "anew after a failure or an interruption."
            )
        table, coordinator = _checked(values, self.nodes), self._session.coordinator
        run_log, rows = coordinator.run_log, table.shape[1]
        supply = Supply(coordinator.loop.setup, _Values(table), origin=run_log.ledger.rows)
        supply.check(rows)
        ledger, results = run_log.ledger, np.full(rows, np.nan)
        settled_before = ledger.delivered + ledger.partial

        def collect(batch: Batch, estimates: np.ndarray | None) -> None:
            if estimates is not None:
                results[batch.first_row - supply.origin :][: batch.rows] = estimates

        try:
            with self._interruptible():
                self._take_over()
                if self._idle_failure:
                    raise self._idle_failure
                run_log.expect_values(run_log.values + rows)
                ledger.listener = collect
                coordinator.compute(supply, rows)
        except BaseException as error:
            self._close(error)
            raise
        self._keep_locked()
        if lost := rows - (ledger.delivered + ledger.partial - settled_before):
            raise RunError(f"{lost:,} of these {rows:,} values were lost. {self.summary.verdict}")
        return results

    def receive(self, share: bool = False, timeout: float | None = None) -> np.ndarray:
        """One round: the experiment's function of the nodes' own values, in their shape.

        With `share`, the result also returns to the nodes that called `allreduce`. `timeout` is how
        many seconds to wait for the nodes' values, by default `run.join_timeout`.

        Raises `RunError` if the round fails; the Testbed stays open for the next round.
        """
        if timeout is not None:
            require_between("timeout", timeout, 0, math.inf)
        return self._through_host(Receive(bool(share), timeout), Spool())

    def _listen(self, request: BeReceiver) -> None:
        client = self._client = ReceiverClient(request)
        self._open = ExitStack()
        self._open.callback(lambda: _report(client.final_summary))
        self._open.push(lambda kind, *_: client.close(is_interrupted=kind is not None))

    def _bound(self) -> ReceiverClient:
        require(self._bind is not None, "This needs nodes that connect: give the Testbed bind=.")
        if self._client is None:
            raise InputError("The Testbed has not been opened. Use it in a `with` block.")
        return self._client

    def _through_host(
        self, request: Receive | Aggregate, spool: Spool, start: int = 0
    ) -> np.ndarray:
        client = self._bound()
        require(
            client.is_open,
            "The Testbed is not open. Use it inside its `with` block, and open it anew after a "
            "failure or an interruption.",
        )
        return client.compute(request, spool, start)

    @contextmanager
    def _interruptible(self) -> Iterator[None]:
        """Ctrl-C takes effect between frames, so that the run's files stay whole."""
        with stop_on_signal(self._stop):
            yield
        if self._stop.is_set():
            raise KeyboardInterrupt

    def _close(self, error: BaseException | None) -> None:
        try:
            self._take_over()
        finally:
            stack, self._open = self._open, None
            error = error or self._idle_failure
            if stack and error:
                stack.__exit__(type(error), error, error.__traceback__)
            elif stack:
                stack.close()

    def _keep_locked(self) -> None:
        """Real air does not wait, so a thread runs the alignment loop between calls."""
        if not (self._session and self._open) or self._session.coordinator.stream.radio.can_pause:
            return
        coordinator = self._session.coordinator

        def idle() -> None:
            try:
                while not self._wanted.is_set() and not self._idle_failure:
                    coordinator.turn()
            except BaseException as error:
                self._idle_failure = error

        self._wanted.clear()
        self._keeper = threading.Thread(target=idle, daemon=True)
        self._keeper.start()

    def _take_over(self) -> None:
        self._wanted.set()
        if self._keeper:
            self._keeper.join()


def _checked(values: ArrayLike, nodes: int) -> np.ndarray:
    try:
        require(not np.iscomplexobj(values), "they are complex")
        table = np.ma.array(values, np.float64, copy=True).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"aggregate() takes an array of real numbers: {error}.") from error
    _require_a_row_each(table.shape, nodes)
    require(not np.isinf(table).any(), "A value is infinite. Use NaN for a node that sits out.")
    return table


def _require_a_row_each(shape: tuple[int, ...], nodes: int) -> None:
    require(
        len(shape) == 2 and shape[0] == nodes,
        f"aggregate() takes the shape ({nodes}, n), a row for each node, not {shape}.",
    )


def _report(summary: Summary | None) -> None:
    from oac.report import report_if_wanted

    if summary:
        report_if_wanted(Path(summary.folder))
