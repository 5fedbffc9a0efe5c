"""The ServerApp. Its changes for the air are the Testbed, and the wrapper round its strategy."""

import json
from pathlib import Path

from flwr.app import ArrayRecord, Context, MetricRecord
from flwr.serverapp import Grid, ServerApp
from flwr.serverapp.strategy import FedAvg, Strategy

import oac
from oac.flower import OverTheAir

from . import task

KEYS = {"scheme.name": "exact", "input.bits": 16, "input.range": [-1, 1]}

app = ServerApp()


@app.main()
def main(grid: Grid, context: Context) -> None:
    config = context.run_config
    nodes, accuracies = int(config["nodes"]), []
    _, test = task.load(nodes)

    def evaluate(server_round: int, arrays: ArrayRecord) -> MetricRecord:
        accuracies.append(task.accuracy(arrays.to_numpy_ndarrays(), test))
        return MetricRecord({"accuracy": accuracies[-1]})

    def learn(strategy: Strategy) -> list[list[float]]:
        model = ArrayRecord(task.initial_model())
        result = strategy.start(grid, model, int(config["rounds"]), evaluate_fn=evaluate)
        return [array.ravel().tolist() for array in result.arrays.to_numpy_ndarrays()]

    fedavg = FedAvg(fraction_evaluate=0.0, min_train_nodes=nodes, min_available_nodes=nodes)
    if config["over-the-air"]:
        file, bind = str(config["experiment"]) or None, str(config["bind"])
        with oac.Testbed(file, {**KEYS, "nodes": nodes}, bind=bind) as testbed:
            model = learn(OverTheAir(fedavg, testbed))
        air = f"{testbed.summary.verdict} Source: {testbed.summary.source}."
    else:
        model, air = learn(fedavg), None
    figures = {"accuracy": accuracies[1:], "air": air, "model": model}
    Path(str(config["out"])).write_text(json.dumps(figures))
