"""The server's half: gets the weighted mean of the clients' models from the air."""

import logging
import time
from collections.abc import Iterable, Mapping

import msgspec
import numpy as np
from flwr.app import (
    Array,
    ArrayRecord,
    ConfigRecord,
    Message,
    MessageType,
    MetricRecord,
    RecordDict,
)
from flwr.serverapp import Grid
from flwr.serverapp import strategy as flower

from hosts.rounds.requests import Receive, Scales
from hosts.rounds.spool import Spool
from oac.flower.records import arrays_in
from oac.flower.updates import RECORD, UpdateNote, WeightedSum
from oac.testbed import Testbed
from oac_blocks.errors import InputError, RunError, require

log = logging.getLogger("oac")

#: Kinds of `FedAvg` that look at each client's model, which the air has already summed.
_NEED_EACH_MODEL = (
    flower.Bulyan,
    flower.FedMedian,
    flower.FedTrimmedAvg,
    flower.FedXgbBagging,
    flower.FedXgbCyclic,
    flower.MultiKrum,
    flower.QFedAvg,
)
_POLL_SECONDS = 0.2


class OverTheAir(flower.Strategy):
    """Wraps `FedAvg`, or a strategy that builds on its weighted mean, such as `FedAdam`.

    The clients' models reach it as one sum over the air, through `testbed`, which must be open and
    have `bind`. Each `ClientApp` needs `OverTheAirMod`. A round that fails on the air is logged,
    and leaves the model as it was, like one in which every client failed.
    """

    def __init__(self, strategy: flower.FedAvg, testbed: Testbed) -> None:
        require(
            isinstance(strategy, flower.FedAvg) and not isinstance(strategy, _NEED_EACH_MODEL),
            f"The air gives the weighted mean alone, and {type(strategy).__name__} needs more. Use "
            "FedAvg, FedProx, FedAvgM, FedAdam, FedAdagrad or FedYogi, of flwr.serverapp.",
        )
        experiment = self._experiment = testbed._experiment
        low, self._limit = experiment.input.range or (0.0, 0.0)
        require(
            experiment.input.function == "sum" and -low == self._limit > 0,
            'Updates are scaled to fit, and summed. Set input.function = "sum" and input.range = '
            "[-1, 1].",
        )
        self.strategy, self._testbed, self._has_joined = strategy, testbed, False
        self._given: Mapping[str, np.ndarray] = {}

    def summary(self) -> None:
        self.strategy.summary()

    def configure_train(
        self, server_round: int, arrays: ArrayRecord, config: ConfigRecord, grid: Grid
    ) -> Iterable[Message]:
        number = self._testbed.round
        if not self._has_joined:
            self._join(grid)
        messages = list(self.strategy.configure_train(server_round, arrays, config, grid))
        for message in messages:
            message.content[RECORD] = ConfigRecord({"round": number})
        self._given = arrays_in(messages[0].content) if messages else {}
        return messages

    def aggregate_train(
        self, server_round: int, replies: Iterable[Message]
    ) -> tuple[ArrayRecord | None, MetricRecord | None]:
        replies = list(replies)
        failed = [reply for reply in replies if reply.has_error()]
        trained, notes = {}, {}
        for reply in (reply for reply in replies if not reply.has_error()):
            note = _take_note(reply)
            trained[note.node], notes[note.node] = reply, note
        if not trained:
            self._sum({})  # uses the round up, so that a straggler's update cannot join the next
            return self.strategy.aggregate_train(server_round, failed)

        weights = {node: self._weight(reply) for node, reply in trained.items()}
        weighted = WeightedSum(notes, weights, self._limit)
        if (total := self._sum(weighted.scales)) is None:
            return None, None
        senders = self._testbed.senders
        mean = weighted.mean(self._given, total, senders)
        # Every reply gets the mean, so any weighted mean of the replies is that mean.
        record = ArrayRecord({name: Array(array) for name, array in mean.items()})
        for node in senders:
            trained[node].content[notes[node].record] = record
        return self.strategy.aggregate_train(server_round, [*map(trained.get, senders), *failed])

    def configure_evaluate(
        self, server_round: int, arrays: ArrayRecord, config: ConfigRecord, grid: Grid
    ) -> Iterable[Message]:
        return self.strategy.configure_evaluate(server_round, arrays, config, grid)

    def aggregate_evaluate(
        self, server_round: int, replies: Iterable[Message]
    ) -> MetricRecord | None:
        return self.strategy.aggregate_evaluate(server_round, replies)

    def _join(self, grid: Grid) -> None:
        """Have every SuperNode start its radio, so that all are aligned before any is sampled."""
        nodes, run = self._testbed.nodes, self._experiment.run
        # The receiver waits for `run.join_timeout`. Half of that is left for the radios to open.
        deadline = time.monotonic() + run.join_timeout / 2
        while len(ids := list(grid.get_node_ids())) < nodes and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        requests = [
            Message(RecordDict({RECORD: ConfigRecord({"join": True})}), id_, MessageType.TRAIN)
            for id_ in ids
        ]
        replies = list(grid.send_and_receive(requests, timeout=run.join_timeout))
        errors = [reply.error.reason for reply in replies if reply.has_error()]
        joined = sum(not reply.has_error() and RECORD in reply.content for reply in replies)
        if joined < (run.min_nodes or nodes):
            raise RunError(
                f"Only {joined} of the {nodes} nodes joined the Testbed. Each needs a SuperNode, "
                f"and OverTheAirMod in its ClientApp. {' '.join(errors[:1])}".strip()
            )
        self._has_joined = True

    def _weight(self, reply: Message) -> float:
        key, records = self.strategy.weighted_by_key, list(reply.content.metric_records.values())
        weight = records[0].get(key) if len(records) == 1 else None
        if not isinstance(weight, int | float):
            raise InputError(f"A training reply needs one MetricRecord, with a number for {key!r}.")
        return weight

    def _sum(self, scales: dict[int, Scales]) -> np.ndarray | None:
        try:
            return self._testbed._through_host(Receive(False, None, scales), Spool())
        except RunError as error:
            if not self._testbed._bound().is_open:
                raise
            log.warning("The model stays as it was. %s", error)
            return None


def _take_note(reply: Message) -> UpdateNote:
    require(RECORD in reply.content, "A client sent its model to Flower. Give it OverTheAirMod.")
    return msgspec.json.decode(reply.content.pop(RECORD)["update"], type=UpdateNote)
