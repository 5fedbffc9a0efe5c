"""The receiver host from start to end: opens everything, aligns the nodes, and closes in order."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from hosts.control.keys import Keys
from hosts.control.messages import Configure, Stop
from hosts.control.sockets import Hub
from hosts.experiment import LOOPBACK, Experiment
from hosts.experiment.batches import Inputs, Supply
from hosts.experiment.inputs import Table, columns_used, load_table, resolve
from hosts.experiment.noise_source import design_noise
from hosts.experiment.setup import Setup
from hosts.processes.children import Children
from hosts.processes.gc_tuning import exempt_set_up
from hosts.progress import Watcher
from hosts.radios.base import ReceiveRadio
from hosts.radios.loopback import LoopbackReceiver
from hosts.receiver.admission import Admission
from hosts.receiver.coordinator import BACKLOG_SAMPLES, Coordinator
from hosts.receiver.roster import Roster
from hosts.receiver.verification import prepare_decoder
from hosts.results import folder
from hosts.results.ending import ending
from hosts.results.recording import Recording
from hosts.results.run_log import Origin, RunLog
from hosts.results.summary import Summary
from hosts.results.writer import Writer
from hosts.rounds.conductor import Conductor
from oac_blocks.errors import require
from oac_blocks.functions import FunctionSettings

log = logging.getLogger("oac")


@dataclass(frozen=True)
class Options:
    """How a receiver is run, apart from its experiment.

    With no `bind`, the transmitter hosts are started here, as child processes.

    Setting `stop` ends the session as Ctrl-C would. `opened` gets the run log, to listen to it.
    `listening` gets the endpoint once it is bound, and the receiver's radio is open.
    """

    out: Path | None = None
    overwrite: bool = False
    bind: str | None = None
    keys: Keys | None = None
    watcher: Watcher | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    opened: Callable[[RunLog], None] | None = None
    listening: Callable[[str], None] | None = None


class Session:
    """One run of the receiver host, from opening its radio to closing its folder.

    An `open_ended` session has no values of its own: a program brings them, call by call.

    Attributes:
        coordinator: set while the session is open.
        summary: set once it has ended, if it got as far as a folder.
    """

    coordinator: Coordinator

    def __init__(self, experiment: Experiment, options: Options, open_ended: bool = False) -> None:
        self._began, self._options, self._asked = time.monotonic(), options, experiment
        self._open_ended = open_ended
        folder.require_free(options.out, options.overwrite)
        self._table: Table | None = None
        if experiment.input.file:
            self._table = load_table(experiment.input, experiment.nodes == 1)
            for text in self._table.warnings:
                log.warning("%s", text)
        experiment = resolve(experiment, self._table)
        require(
            (experiment.run.min_nodes or 0) <= experiment.node_count,
            f"run.min_nodes is more than the {experiment.node_count} nodes. Lower it.",
        )
        self._setup = Setup.build(experiment, design_noise(experiment))
        Supply(self._setup, self._table).check(experiment.value_count)
        prepare_decoder(self._setup.scheme)
        self._admission = Admission(experiment)
        self._children: Children | None = None
        self._run_log: RunLog | None = None
        self.summary: Summary | None = None

    @property
    def supply(self) -> Supply:
        """The experiment's own values."""
        return Supply(self.coordinator.loop.setup, self._table, self._admission.private)

    @property
    def has_rounds(self) -> bool:
        """Whether a node's values arrive during the run. It is known once the nodes have joined."""
        return bool(self._admission.feeds)

    def conductor(self) -> Conductor:
        """The conductor of this session's rounds. Make one only."""
        return Conductor(self.coordinator, self._roster, frozenset(self._admission.rows))

    @contextmanager
    def aligned(self) -> Iterator[Coordinator]:
        """Inside the block the nodes are locked. After it, every radio is silent."""
        with ExitStack() as files, ExitStack() as hosts:
            self._roster, radio = self._gather(hosts)
            self.coordinator = self._prepare(self._roster, radio, files, hosts)
            exempt_set_up()
            self.coordinator.align(self._asked.scheme)
            yield self.coordinator

    def _gather(self, hosts: ExitStack) -> tuple[Roster, ReceiveRadio]:
        setup, options = self._setup, self._options
        experiment = setup.experiment
        if options.bind is None:
            self._children = hosts.enter_context(Children(experiment))
        hub = Hub(options.bind or "tcp://127.0.0.1:*", options.keys)
        hosts.callback(hub.close)
        if options.bind:
            log.warning("Listening on %s for %d nodes.", hub.endpoint, setup.plan.nodes)
        if self._table:  # after the endpoint, which a script may read from the first line
            log.info("%s", columns_used(experiment.input, self._table))
        function = {name: getattr(experiment.input, name) for name in vars(FunctionSettings())}
        configuration = Configure(
            setup.plan.nodes,
            experiment.seed,
            FunctionSettings(**function),
            setup.scheme.settings,
            setup.noise,
            replace(experiment.radio, receiver=LOOPBACK, transmitters=()),
        )
        roster = Roster(hub, configuration, self._admission.vet, self._note, self._check)
        radio = self._open_radio(roster)
        hosts.callback(radio.close)

        @hosts.push
        def dismiss(kind: object, error: BaseException | None, trace: object) -> None:
            failure = (str(error) or "The run was interrupted.")[:2000] if error else None
            for node in list(roster.members):
                roster.dismiss(node, Stop(failure))

        if options.listening:
            options.listening(hub.endpoint)
        if self._children:
            self._children.start(hub.endpoint)
        self._admission.gather(roster, radio.serial, not self._children, options.watcher)
        return roster, radio

    def _open_radio(self, roster: Roster) -> ReceiveRadio:
        experiment = self._setup.experiment
        if experiment.radio.receiver == LOOPBACK:
            return LoopbackReceiver(experiment, roster)
        from hosts.radios.pluto import PlutoReceiver

        return PlutoReceiver(experiment.radio.receiver, experiment.radio)

    def _prepare(
        self, roster: Roster, radio: ReceiveRadio, files: ExitStack, hosts: ExitStack
    ) -> Coordinator:
        options, admission = self._options, self._admission
        inputs: Inputs = "nodes" if admission.private else "table" if self._table else "random"
        values = None
        if self.has_rounds:
            admission.require_own_values()
        elif not self._open_ended:
            values = admission.value_count(self._asked.values, self._table is not None)
        elif not admission.private:
            inputs = "program"
        setup = replace(self._setup, experiment=replace(self._setup.experiment, values=values))
        run = setup.experiment.run

        place = folder.claim(options.out, options.overwrite)
        origin = Origin("run", radio.description, radio.emulated, inputs, table=self._table)
        writer = Writer(0 if radio.can_pause else BACKLOG_SAMPLES)
        files.callback(writer.close)
        run_log = self._run_log = RunLog(place, setup, origin, self._began, writer)
        if options.opened:
            options.opened(run_log)
        recording = None
        if run.record:
            recording = Recording(place, setup, inputs, radio.description, radio.emulated)
            files.callback(recording.close)

        def rejoin_seconds(node: int) -> float:
            # A child that was only paused returns. Nobody knows where to restart one that ended.
            children = self._children
            has_ended = children and (node in roster.farewells or not children.is_alive(node))
            return 0 if has_ended else run.rejoin_timeout

        coordinator = Coordinator(
            setup, radio, roster, rejoin_seconds, run_log, recording, options.watcher
        )
        hosts.callback(coordinator.loop.close)
        files.enter_context(ending(run_log, lambda: coordinator.abandon(self.supply), self._ended))
        files.callback(writer.close)  # before the ending, which must hear of a failure in it
        files.callback(_warn_of_idle_faults, radio, run_log)
        return coordinator

    def _ended(self, summary: Summary) -> None:
        self.summary = summary

    def _note(self, text: str) -> None:
        (self._run_log.note if self._run_log else log.warning)(text)

    def _check(self) -> None:
        if self._options.stop.is_set():
            raise KeyboardInterrupt
        if self._children and not self._run_log:
            self._children.require_alive()


def _warn_of_idle_faults(radio: ReceiveRadio, run_log: RunLog) -> None:
    """A run that ended before its fault must not pass for one that survived it."""
    if isinstance(radio, LoopbackReceiver) and (warning := radio.fault_warning):
        run_log.warn(warning)
