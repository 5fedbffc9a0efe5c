"""Who may join a run, and the wait until they have."""

from dataclasses import dataclass, field

from hosts.control.messages import Hello
from hosts.experiment import LOOPBACK, Experiment
from hosts.processes.stopwatch import Stopwatch
from hosts.progress import Progress, Watcher
from hosts.receiver.roster import Roster
from oac_blocks.errors import InputError, RunError, require


@dataclass
class Admission:
    """Admission control: which hosts may join this run, at its start and later.

    `rows` holds, once the run has begun, how many values each of its nodes has of its own.
    `feeds` then holds the kind of feed of each node whose values arrive in rounds.
    """

    experiment: Experiment
    rows: dict[int, int | None] = field(default_factory=dict)
    feeds: dict[int, str] = field(default_factory=dict)
    _labels: dict[int, str] = field(default_factory=dict)

    def vet(self, hello: Hello) -> str | None:
        """The reason to refuse a host, if there is one."""
        if hello.loopback and self.experiment.radio.receiver != LOOPBACK:
            return "This run uses radios. Name the node's with --radio."
        if not hello.loopback and self.experiment.radio.receiver == LOOPBACK:
            return "This run is in loopback. Leave --radio out, or set radio.receiver."
        if self.rows and hello.node not in self.rows:
            return "The run began without it."
        feed = self.feeds.get(hello.node, "")
        if self.rows and hello.feed != feed:
            return "It must take its values from the same kind of source as before."
        if feed == "stream" and hello.label != self._labels[hello.node]:
            return "Its stream would start again, out of step with the others. Start a new run."
        if self.rows and (hello.rows, hello.label) != (
            self.rows[hello.node],
            self._labels[hello.node],
        ):
            return "It must return with the same --input values, and the same --key or computer."
        return None

    def gather(self, roster: Roster, serial: str, patient: bool, watcher: Watcher | None) -> None:
        """Wait for the nodes. Unless `patient`, the first that fails ends the wait."""
        nodes, run = self.experiment.node_count, self.experiment.run
        waited = Stopwatch()
        while len(roster.ready) < nodes and waited.seconds() < run.join_timeout:
            if watcher:
                watcher(Progress(f"Waiting for the nodes: {len(roster.ready)} of {nodes} ready"))
            roster.poll(0.1)
            for node, farewell in roster.farewells.items():
                if not patient:
                    failure = InputError if farewell.bad_input else RunError
                    raise failure(f"Node {node}: {farewell.reason}")
        if len(roster.ready) < (run.min_nodes or nodes):
            absent = ", ".join(str(node) for node in range(nodes) if node not in roster.ready)
            raise RunError(
                f"These nodes did not join within {run.join_timeout:g} s: {absent}. Start `oac tx` "
                "for each, or raise run.join_timeout."
            )
        self.rows = {node: roster.members[node].rows for node in roster.ready}
        self.feeds = {node: feed for node in roster.ready if (feed := roster.members[node].feed)}
        self._labels = {node: roster.members[node].label for node in roster.ready}
        serials = [serial, *(roster.members[node].serial for node in roster.ready)]
        for named in filter(None, serials):
            require(
                serials.count(named) == 1,
                f"Two URIs lead to the one radio, serial {named!r}. Each host needs its own.",
            )

    @property
    def private(self) -> frozenset[int]:
        """The nodes that hold their own values. If all that joined do, the rest count too."""
        holders = frozenset(node for node, rows in self.rows.items() if rows is not None)
        everyone = frozenset(range(self.experiment.node_count))
        return everyone if holders and len(holders) == len(self.rows) else holders

    def require_own_values(self) -> None:
        """In rounds the receiver supplies no values, so every node needs its own."""
        if without := [node for node, rows in self.rows.items() if rows is None]:
            raise InputError(
                f"Node {min(self.feeds)} gets its values during the run, and node {without[0]} has "
                "none of its own. Give every node --input, or make it an oac.Node."
            )

    def value_count(self, asked: int | None, has_table: bool) -> int | None:
        """The number of values, given the nodes' own tables and the number `asked`, if any."""
        own = {node: rows for node, rows in self.rows.items() if rows is not None}
        if not own:
            return self.experiment.values
        require(
            has_table or len(own) == len(self.rows),
            f"Node {min(own)} has its own values, and another has none. Give every node --input, "
            "or set input.file for the rest.",
        )
        values = asked or (self.experiment.value_count if has_table else max(own.values()))
        for node, rows in own.items():
            require(
                rows >= values,
                f"Node {node} has {rows:,} rows, and the run needs {values:,}. Give every node "
                "the same number, or set values.",
            )
        return values
