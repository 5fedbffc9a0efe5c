"""The scheme variable of a Companion flowgraph, built from an experiment's keys."""

import functools
from collections.abc import Mapping
from typing import Any

from hosts.experiment import Experiment
from hosts.experiment.file import load_experiment
from hosts.experiment.noise_source import design_noise
from oac_blocks.functions import build_function
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.registry import build_scheme


def scheme_from(nodes: int, function: str, noise: str, snr_db: float, **keys: Any) -> Scheme:
    """`keys` are those of `[scheme]`. One that is None or empty is left to its default."""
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
    nodes = experiment.node_count
    statistic = build_function(experiment.input, nodes).statistic
    return build_scheme(experiment.scheme, nodes, design_noise(experiment), statistic)
