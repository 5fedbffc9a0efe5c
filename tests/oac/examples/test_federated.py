import json
import subprocess
import sys

import numpy as np
import pytest

from oac import InputError
from oac.examples import federated


def test_over_the_air_it_ends_within_a_point_of_exact_averaging(tmp_path):
    options = ["--set", "run.processes=1", "--out", tmp_path, "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "oac.examples.federated", *options], capture_output=True, check=True
    )
    found = json.loads(done.stdout)
    assert (found["nodes"], found["values"], found["emulated"]) == (5, 60 * 650, True)
    assert found["exact_accuracy"][-1] > 0.93
    assert found["accuracy"][-1] == pytest.approx(found["exact_accuracy"][-1], abs=0.01)
    assert (tmp_path / "federated.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="--overwrite"):
        federated.command(out=tmp_path)


def test_nothing_is_learned_if_the_air_carries_nothing_or_one_node_alone():
    shares, test = federated.deal(5, seed=1)
    for air, most in ((lambda sent: np.zeros(sent.shape[1]), 0.15), (lambda sent: sent[0], 0.35)):
        average = federated.with_error_feedback(air, federated.GRADIENT_RANGE, 16)
        assert max(federated.train(shares, test, average, 30)) < most


def test_error_feedback_sends_levels_whose_mean_over_time_is_the_gradient():
    send = federated.with_error_feedback(lambda sent: sent, (-1, 1), 3)
    gradients = np.array([[0.3, -0.05], [0.9, 0]])
    sent = np.array([send(gradients) for _ in range(100)])
    assert set(sent.ravel()) == {-1, 0, 1}
    np.testing.assert_allclose(sent.mean(axis=0), gradients, atol=0.5 / 100)


@pytest.mark.parametrize("assignment", ["input.function=max", "input.range=[0,1]"])
def test_an_experiment_that_cannot_average_gradients_is_refused(assignment):
    with pytest.raises(InputError, match=assignment.partition("=")[0]):
        federated.command(assignments=[assignment])
