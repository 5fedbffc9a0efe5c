import importlib.util
import os

from oac.examples.flower import OFFLINE

os.environ.update(OFFLINE)

# Flower has a venv of its own. `make test` names this file there, so it cannot be skipped.
collect_ignore = [] if importlib.util.find_spec("flwr") else ["test_strategy.py"]
