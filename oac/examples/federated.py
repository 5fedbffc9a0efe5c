"""Federated learning on scikit-learn's digits, with every round's gradients averaged in the air.

Run it as `python -m oac.examples.federated [FILE]`. The model is a softmax regression. The training
images are dealt out by digit, so no node can learn the task alone.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np
import typer

import oac
from hosts.experiment.file import load_experiment, parse_assignments
from hosts.results import folder
from oac.cli import run_app
from oac.commands import options as use
from oac.examples import EXPERIMENTS
from oac_blocks.errors import require

LEARNING_RATE = 4.0
TEST_IMAGES = 450
#: Bounds each component that a node sends, unless the experiment has an `input.range`.
GRADIENT_RANGE = (-0.15, 0.15)

_PLOT, _FIGURES = "federated.png", "federated.json"

#: Gradients (nodes, n) to their mean (n,).
Average = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Images:
    """Features (n, 65), which are the pixels and a constant, and their digits (n,)."""

    features: np.ndarray
    digits: np.ndarray

    def gradient(self, weights: np.ndarray) -> np.ndarray:
        """Of the mean cross-entropy."""
        scores = self.features @ weights
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        errors = odds / odds.sum(axis=1, keepdims=True) - np.eye(10)[self.digits]
        return self.features.T @ errors / len(errors)

    def accuracy(self, weights: np.ndarray) -> float:
        return float(np.mean((self.features @ weights).argmax(axis=1) == self.digits))


def deal(nodes: int, seed: int) -> tuple[list[Images], Images]:
    """Each node's training images, and the test images."""
    try:
        from sklearn.datasets import load_digits
    except ImportError as error:
        raise oac.InputError("This example needs scikit-learn: pip install scikit-learn") from error
    pixels, digits = load_digits(return_X_y=True)
    features = np.column_stack([pixels / 16 - 0.25, np.full(len(digits), 0.5)])
    test, training = np.split(np.random.default_rng(seed).permutation(len(digits)), [TEST_IMAGES])
    shares = np.array_split(training[np.argsort(digits[training], kind="stable")], nodes)
    return [Images(features[k], digits[k]) for k in shares], Images(features[test], digits[test])


def train(shares: list[Images], test: Images, average: Average, rounds: int) -> list[float]:
    """The test accuracy after each round. Gradients reach the model through `average` alone."""
    weights, accuracies = np.zeros((test.features.shape[1], 10)), []
    for _ in range(rounds):
        gradients = np.stack([share.gradient(weights).ravel() for share in shares])
        weights -= LEARNING_RATE * average(gradients).reshape(weights.shape)
        accuracies.append(test.accuracy(weights))
    return accuracies


def with_error_feedback(average: Average, span: tuple[float, float], levels: int) -> Average:
    """Each node rounds to the scheme's levels, and adds what that cut off to its next gradient.

    A node uses its own row alone, and never learns what the air did to it.
    """
    (low, high), unsent = span, np.zeros(())
    step = (high - low) / (levels - 1)

    def send(gradients: np.ndarray) -> np.ndarray:
        nonlocal unsent
        wanted = gradients + unsent
        sent = np.clip(low + step * np.rint((wanted - low) / step), low, high)
        unsent = wanted - sent
        return average(sent)

    return send


def command(
    file: use.File = None,
    assignments: use.Set = None,
    rounds: Annotated[int, typer.Option(min=1, max=100_000, help="Rounds of training.")] = 60,
    out: use.Out = None,
    overwrite: use.Overwrite = False,
    as_json: use.Json = False,
) -> None:
    """Learn the digits over the air, and plot the accuracy beside that of exact averaging."""
    file, keys = file or EXPERIMENTS / "federated.toml", parse_assignments(assignments or [])
    experiment = load_experiment(file, keys)
    require(
        experiment.input.function in ("sum", "mean"),
        f"Gradients are averaged, so input.function cannot be {experiment.input.function}. "
        "Leave it out.",
    )
    span = experiment.input.range or GRADIENT_RANGE
    require(span[0] < 0 < span[1], "Gradients have both signs. Put 0 inside input.range.")
    keys |= {"input.function": "mean", "input.range": span}
    folder.require_free(out, overwrite, (_PLOT, _FIGURES))
    testbed, levels = oac.Testbed(file, keys), math.prod(oac.design(file, keys).levels)
    shares, test = deal(testbed.nodes, experiment.seed)

    with testbed:
        air = train(shares, test, with_error_feedback(testbed.aggregate, span, levels), rounds)
    exact = train(shares, test, lambda gradients: gradients.mean(axis=0), rounds)
    _save(air, exact, testbed.summary, out or folder.fresh("federated"), as_json)


def _save(
    air: list[float], exact: list[float], summary: oac.Summary, place: Path, as_json: bool
) -> None:
    from oac.examples.federated_plot import plot_accuracy

    shown = ("emulated", "source", "nodes", "values", "partial", "resent", "error_rate")
    figures = {"accuracy": air, "exact_accuracy": exact, **{k: getattr(summary, k) for k in shown}}
    place.mkdir(parents=True, exist_ok=True)
    (place / _FIGURES).write_bytes(msgspec.json.format(msgspec.json.encode(figures)) + b"\n")
    plot_accuracy(place / _PLOT, air, exact, summary)
    if as_json:
        use.print_json({**figures, "folder": place.absolute()})
        return
    use.print_rows(
        [
            ("Emulated" if summary.emulated else "Radios", summary.source),
            ("Over the air", f"{100 * air[-1]:.1f} % of {TEST_IMAGES} test images"),
            ("Exact averaging", f"{100 * exact[-1]:.1f} %"),
            ("Averages", summary.verdict),
            ("Plot", str(place / _PLOT)),
        ]
    )


if __name__ == "__main__":
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command()(command)
    run_app(app, "python -m oac.examples.federated")
