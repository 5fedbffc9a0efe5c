"""The example's ClientApp under Flower's own strategies. `make test` runs this with Flower."""

import copy
import tempfile

import numpy as np
import pytest
from flwr.app import ArrayRecord, Context, Error, Message, RecordDict
from flwr.serverapp.strategy import FedAdam, FedAvg, FedMedian
from flwr.supercore.task_identity import TaskIdentity

import oac
from oac.examples.flower_app.digits_app import client_app, server_app, task
from oac.flower import OverTheAir

NODES = 3


class Grid:
    """Calls the ClientApp in this process, and keeps its replies as they were sent."""

    def __init__(self, endpoint):
        self.endpoint, self.replies, self.failing = endpoint, [], set()

    def get_node_ids(self):
        return range(10, 10 + NODES)

    def send_and_receive(self, messages, timeout=None):
        replies = []
        for message in map(copy.deepcopy, messages):
            node_id = message.metadata.dst_node_id
            config = {"partition-id": node_id - 10, "oac-connect": self.endpoint}
            context = Context(1, node_id, config, RecordDict(), {"nodes": NODES})
            if node_id - 10 in self.failing and "arrays" in message.content:
                replies.append(Message(Error(0, "It ran out of memory."), reply_to=message))
            else:
                replies.append(client_app.app(message, context))
                self.replies.append(copy.deepcopy(replies[-1].content))
        return replies


def learn(strategy, grid, rounds):
    grid.replies.clear()
    arrays = strategy.start(grid, ArrayRecord(task.initial_model()), rounds).arrays
    return [array.ravel() for array in arrays.to_numpy_ndarrays()]


def test_the_air_gives_flowers_own_average_and_no_reply_holds_an_array(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    TaskIdentity.task_id = TaskIdentity.run_id = TaskIdentity.node_id = 1  # as a SuperLink would
    keys = {**server_app.KEYS, "nodes": NODES}
    with oac.Testbed(overrides=keys, bind="tcp://127.0.0.1:*") as testbed:
        grid = Grid(testbed.endpoint)
        for kind, failing, rounds in ((FedAvg, set(), 5), (FedAvg, {1}, 1), (FedAdam, set(), 1)):
            grid.failing = failing
            plain = learn(kind(fraction_evaluate=0), grid, rounds)
            assert all(reply.array_records for reply in grid.replies)
            air = learn(OverTheAir(kind(fraction_evaluate=0), testbed), grid, rounds)
            assert not any(reply.array_records for reply in grid.replies)
            assert max(len(str(dict(reply))) for reply in grid.replies) < 400
            np.testing.assert_allclose(np.concatenate(air), np.concatenate(plain), atol=1e-3)
        grid.failing = set(range(NODES))
        assert learn(OverTheAir(FedAvg(fraction_evaluate=0), testbed), grid, 1) == []
        assert testbed.round == 8


@pytest.mark.parametrize(
    ("strategy", "keys", "cause"),
    [
        (FedMedian, server_app.KEYS, "FedMedian needs more"),
        (FedAvg, {}, "input.range"),
    ],
)
def test_what_would_not_be_the_weighted_mean_is_refused(strategy, keys, cause):
    with pytest.raises(oac.InputError, match=cause):
        OverTheAir(strategy(), oac.Testbed(overrides=keys, bind="tcp://127.0.0.1:*"))
