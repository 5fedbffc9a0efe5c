"""The ClientApp. The mod is its only change for the air."""

from flwr.app import ArrayRecord, Context, Message, MetricRecord, RecordDict
from flwr.clientapp import ClientApp

from oac.flower import OverTheAirMod

from . import task

app = ClientApp(mods=[OverTheAirMod(connect="tcp://127.0.0.1:5555")])


@app.train()
def train(message: Message, context: Context) -> Message:
    shares, _ = task.load(int(context.run_config["nodes"]))
    images = shares[int(context.node_config["partition-id"])]
    model = task.train(message.content["arrays"].to_numpy_ndarrays(), images)
    metrics = MetricRecord({"num-examples": len(images[1])})
    return Message(RecordDict({"arrays": ArrayRecord(model), "metrics": metrics}), reply_to=message)
