"""Finds the model in a Flower message."""

import numpy as np
from flwr.app import RecordDict


def arrays_in(content: RecordDict) -> dict[str, np.ndarray]:
    """The arrays of a message's one `ArrayRecord`, by name; none if it has several, or none."""
    records = list(content.array_records.values())
    return {name: array.numpy() for name, array in records[0].items()} if len(records) == 1 else {}
