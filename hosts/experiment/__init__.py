"""An experiment: its keys and file, its input tables, and the scheme and batches made from them."""

from hosts.experiment.settings import (
    LOOPBACK,
    Experiment,
    InputSettings,
    RadioSettings,
    RunSettings,
)

__all__ = ["LOOPBACK", "Experiment", "InputSettings", "RadioSettings", "RunSettings"]
