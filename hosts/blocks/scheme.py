"""The scheme variable of a Companion flowgraph, built from an experiment's keys."""

import functools
from collections.abc import Mapping
from typing import Any

from hosts.experiment import Experiment
from hosts.experiment.file import load_experiment
from hosts.experiment.noise_source import design_noise
from hosts.experiment.setup import build_computation
from oac_blocks.schemes.base import Scheme


def scheme_from(nodes: int, function: str, noise: str, snr_db: float, **keys: Any) -> Scheme:
    """The scheme of these `[scheme]` keys. One that is None or empty is left to its default."""
    overrides: Mapping[str, Any] = {
        "nodes": nodes,
        "input.function": function,
        "channel": {"noise": noise, "snr_db": snr_db},
        "scheme": {key: value for key, value in keys.items() if _is_given(value)},
    }
    return _designed(load_experiment(overrides=overrides))


def _is_given(value: Any) -> bool:
    return bool(value) if isinstance(value, str) else value is not None


@functools.lru_cache(maxsize=16)
def _designed(experiment: Experiment) -> Scheme:
    """Cached, since Companion evaluates every variable again after each edit."""
    nodes, noise = experiment.node_count, design_noise(experiment)
    scheme, _ = build_computation(experiment.scheme, experiment.input, nodes, noise)
    return scheme
