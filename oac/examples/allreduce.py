"""Least squares across nodes that keep their data: one program for each, joined by all-reduce.

`python -m oac.examples.allreduce` is the receiver, and starts the nodes on this computer. For a
lab, give it `--bind`, and run it on each node's computer with `--node`, `--connect` and `--radio`.
"""

import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import oac
from hosts.experiment.file import parse_assignments
from oac.cli import run_app
from oac.commands import options as use
from oac_blocks.errors import require

KEYS = {"scheme.name": "exact", "input.bits": 16, "input.function": "mean", "input.range": [-4, 4]}
#: With fewer samples than unknowns, no node can find the weights alone.
UNKNOWNS, SAMPLES = 40, 30
LEARNING_RATE = 0.5


def own_data(node: int) -> tuple[np.ndarray, np.ndarray]:
    """A node's features and targets. They stand in for data that only this node has."""
    weights = np.random.default_rng(0).normal(size=UNKNOWNS) / np.sqrt(UNKNOWNS)
    rng = np.random.default_rng([1, node])
    features = rng.normal(size=(SAMPLES, UNKNOWNS))
    return features, features @ weights + 0.01 * rng.normal(size=SAMPLES)


def be_node(node: oac.Node, number: int, rounds: int) -> None:
    """Gradient descent. Every node takes the same steps, so all hold the same weights."""
    (features, targets), weights = own_data(number), np.zeros(UNKNOWNS)
    with node:
        for _ in range(rounds):
            gradient = features.T @ (features @ weights - targets) / SAMPLES
            weights -= LEARNING_RATE * node.allreduce(gradient)
    error = np.mean((features @ weights - targets) ** 2) / np.mean(targets**2)
    print(f"Node {number}: {100 * error:.2f} % of its targets' power is left unexplained.")


def be_receiver(testbed: oac.Testbed, rounds: int, starts_nodes: bool) -> None:
    with ExitStack() as programs, testbed:
        for number in range(testbed.nodes if starts_nodes else 0):
            options = [f"--node={number}", f"--connect={testbed.endpoint}", f"--rounds={rounds}"]
            command = [sys.executable, "-m", "oac.examples.allreduce", *options]
            programs.enter_context(subprocess.Popen(command))
        for number in range(rounds):
            gradient = testbed.receive(share=True)
            if number % 10 == 0 or number == rounds - 1:
                print(f"Round {number}: the mean gradient's norm is {np.linalg.norm(gradient):.4f}")
    print(f"{testbed.summary.verdict} Source: {testbed.summary.source}.")


def command(
    file: use.File = None,
    assignments: use.Set = None,
    rounds: Annotated[int, typer.Option(min=1, help="Steps of gradient descent.")] = 40,
    bind: Annotated[str | None, typer.Option(help="Listen here, and start no nodes.")] = None,
    node: Annotated[int | None, typer.Option(help="Be this node, not the receiver.")] = None,
    connect: Annotated[str | None, typer.Option(help="A node's receiver.")] = None,
    radio: Annotated[str | None, typer.Option(help="A node's Pluto. Loopback without.")] = None,
    key: use.Key = None,
    allow: use.Allow = None,
    receiver_key: Annotated[Path | None, typer.Option(help="The receiver's .key file.")] = None,
) -> None:
    """Fit a linear model to data that stays at the nodes."""
    require((node is None) == (connect is None), "--node and --connect go together. Give both.")
    if node is not None and connect is not None:
        be_node(oac.Node(node, connect, radio, key=key, receiver_key=receiver_key), node, rounds)
        return
    keys = KEYS | parse_assignments(assignments or [])
    testbed = oac.Testbed(file, keys, bind=bind or "tcp://127.0.0.1:*", key=key, allow=allow)
    be_receiver(testbed, rounds, starts_nodes=bind is None)


if __name__ == "__main__":
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command()(command)
    run_app(app, "python -m oac.examples.allreduce")
