"""The receiver's side of rounds: gather the nodes, send their values, and tell the outcome."""

import math
from collections.abc import Collection

import msgspec
import numpy as np

from hosts.control import messages as say
from hosts.experiment.batches import Batch, Supply
from hosts.receiver.coordinator import Coordinator
from hosts.receiver.roster import Roster
from hosts.rounds.gathering import Gathering, Turnout
from hosts.rounds.requests import Receive, Scales
from hosts.rounds.sharing import Sharing
from hosts.rounds.spool import Spool
from oac_blocks.errors import RunError

_POLL_SECONDS = 0.01
#: How often a round is started, if it keeps losing a node on the way.
_MOST_STARTS = 4


class RoundFailed(RunError):
    """One round gave no result. The nodes are still locked, and the next round can follow."""


class Conductor:
    """Conducts the rounds of a run whose nodes are locked. `admitted` joined at its start.

    Attributes:
        round: the number of the next round, from 0.
    """

    def __init__(self, coordinator: Coordinator, roster: Roster, admitted: Collection[int]) -> None:
        self._coordinator, self._roster, self._run_log = coordinator, roster, coordinator.run_log
        self._run = coordinator.loop.setup.experiment.run
        self._nodes = range(len(coordinator.links))
        self._gathering = Gathering(roster, admitted, self._run.rejoin_timeout, self.idle)
        self._sharing = Sharing(roster, self.idle)
        self.round = self._position = 0
        self._absences = ""

    def idle(self) -> None:
        """Let a moment pass. Real air does not wait, so on radios the alignment loop goes on."""
        if self._coordinator.stream.radio.can_pause or not self._roster.ready:
            self._roster.poll(_POLL_SECONDS)
        else:
            self._coordinator.turn()
        self._gathering.note_the_gone()

    def receive(self, request: Receive, result: Spool) -> Turnout:
        """Conduct one round for a program. Every value of `result` comes from the same nodes.

        If a node is lost on the way, the round starts again: with that node if it returns in time,
        and else without it, as far as `run.min_nodes` allows.
        """
        scales = request.scales
        nodes = self._nodes if scales is None else scales.keys()
        least = self._run.min_nodes or max(len(nodes), 1)
        timeout = self._run.join_timeout if request.timeout is None else request.timeout
        failure: str | None = None
        for start in range(_MOST_STARTS):
            turnout = self._gathering.gather(self._call, nodes, least, timeout)
            if len(turnout.senders) < least:
                failure = self._shortfall(turnout, least)
                if not (turnout.is_started or start or scales is not None):
                    self._postpone(failure)
                break
            lost = self._transmit(turnout, result, scales or {}, stops_for_a_loss=True)
            if not (gone := self._gone(turnout)):
                failure = self._loss(lost, turnout)
                break
            failure = f"Node {gone[0]} was lost while the values were being sent."
            self._run_log.note(f"Round {self.round} was broken off. {failure}")
        number = self._conclude(turnout, failure, request.share)
        if failure:
            raise RoundFailed(f"Round {number} failed. {failure}")
        if request.share:
            takers = {node: turnout.senders[node] for node in turnout.wanting}
            self._sharing.share(number, result, turnout.rows, takers)
        return turnout

    def serve(self, values: int | None) -> None:
        """Conduct rounds until the nodes' values end, or `values` of them have been sent."""
        least, ledger = self._run.min_nodes or len(self._nodes), self._run_log.ledger
        while (left := (values or math.inf) - ledger.rows) > 0:
            turnout = self._gathering.gather(
                self._call, self._nodes, least, self._run.join_timeout, True, left
            )
            if turnout.is_over and len(turnout.finished) >= least:
                if values:
                    self._run_log.warn(
                        f"values is {values:,}, but the nodes' values ended after {ledger.rows:,}."
                    )
                return
            if len(turnout.senders) < least:
                raise RunError(self._shortfall(turnout, least))
            lost = self._transmit(turnout, None, {}, stops_for_a_loss=False)
            self._conclude(turnout, self._loss(lost, turnout), is_shared=False)

    @property
    def _call(self) -> say.Call:
        return say.Call(self.round, self._position)

    def _shortfall(self, turnout: Turnout, least: int) -> str:
        if turnout.is_over and turnout.finished == set(self._nodes):
            return "The nodes have no more values: each one's stream or program has ended."
        count = f"It needs {least} of the nodes, and has {len(turnout.senders)}."
        can_spare = turnout.senders and not self._run.min_nodes
        cure = "Set run.min_nodes to go on without a node." if can_spare else ""
        return " ".join(filter(None, (turnout.absences, count, cure)))

    def _loss(self, lost: int, turnout: Turnout) -> str | None:
        if not lost:
            return None
        verdict = self._run_log.summary("complete").verdict
        return f"{lost:,} of its {turnout.rows:,} values were lost. {verdict}"

    def _postpone(self, reason: str) -> None:
        """No program has reached this round, so the next call can still have it."""
        self._gathering.close()
        for node in self._roster.ready:
            self._roster.send(node, say.Call(self.round, self._position, is_open=False))
        raise RoundFailed(f"Round {self.round} did not start, and is still to come. {reason}")

    def _gone(self, turnout: Turnout) -> list[int]:
        members = self._roster.members
        return [node for node, member in turnout.senders.items() if members.get(node) is not member]

    def _transmit(
        self,
        turnout: Turnout,
        result: Spool | None,
        scales: dict[int, Scales],
        stops_for_a_loss: bool,
    ) -> int:
        """Send the round's values over the air. Gives the number that were lost."""
        coordinator, run_log, links = self._coordinator, self._run_log, self._coordinator.links
        coordinator.supervision.follow_roster()
        # A beacon that is still on its way would spoil the data.
        while not all(links[node].found for node in links.taking_part):
            coordinator.turn()
        first_row, lost, listener = run_log.ledger.rows, [], run_log.ledger.listener

        def begin(node: int) -> None:
            span = self.round, first_row, turnout.rows, self._position
            self._roster.send(node, say.Begin(*span, scales.get(node, ())))

        def collect(batch: Batch, estimates: np.ndarray | None) -> None:
            if listener:
                listener(batch, estimates)
            if estimates is None:
                lost.append(batch.rows)
            elif result:
                result.write(batch.first_row - first_row, estimates)

        def go_on() -> bool:
            gone = self._gone(turnout)
            for node in gone:
                if stops_for_a_loss:
                    links[node].sits_out = True
                elif node in self._roster.ready:
                    turnout.senders[node] = self._roster.members[node]
                    begin(node)
            return not (gone and stops_for_a_loss)

        for node in self._nodes:
            links[node].sits_out = node not in turnout.senders
        links.needs_all = stops_for_a_loss
        for node in turnout.senders:
            begin(node)
        run_log.expect_values(first_row + turnout.rows)
        run_log.ledger.listener, invalid = collect, run_log.ledger.invalid
        if go_on():
            supply = Supply(coordinator.loop.setup, private=frozenset(self._nodes))
            coordinator.compute(supply, turnout.rows, go_on)
        run_log.expect_values(run_log.ledger.rows)
        while coordinator.loop.carries_data:
            coordinator.turn()
        run_log.ledger.listener = listener
        links.needs_all = False
        for link in links:
            link.sits_out = False
        return sum(lost) + run_log.ledger.invalid - invalid

    def _conclude(self, turnout: Turnout, failure: str | None, is_shared: bool) -> int:
        """Tell every node how the round ended, and move on to the next. Gives its number."""
        number, absences = self.round, turnout.absences
        if failure:
            self._run_log.note(f"Round {number} failed. {failure}")
            self._run_log.count_failed_round()
        elif absences and absences != self._absences:
            self._run_log.note(f"Round {number} went on without some nodes. {absences}")
        self._absences = absences
        self.round, self._position = number + 1, self._position + turnout.rows
        roster = self._roster
        roster.configuration = msgspec.structs.replace(roster.configuration, round=self.round)
        self._gathering.close()
        senders = tuple(sorted(turnout.senders))
        for node in list(roster.members):
            reason = turnout.excluded.get(node)
            told = failure or (reason and f"It went on without this node, which {reason}.")
            roster.send(node, say.Outcome(number, told and told[:2000], senders, is_shared))
        return number
