"""An experiment made ready to compute: its scheme, its function and its frame."""

from dataclasses import dataclass, replace

from hosts.experiment import Experiment
from oac_blocks.frame.plan import FramePlan
from oac_blocks.functions import Computation, build_function
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.registry import build_scheme


@dataclass(frozen=True)
class Setup:
    """`experiment` has its scheme's choices filled in. `noise` is what that was designed for."""

    experiment: Experiment
    noise: Noise
    scheme: Scheme
    computation: Computation
    plan: FramePlan

    @classmethod
    def build(cls, experiment: Experiment, noise: Noise) -> "Setup":
        nodes = FramePlan(experiment.node_count).nodes  # refuses too many before a long design
        function = build_function(experiment.input, nodes)
        scheme = build_scheme(experiment.scheme, nodes, noise, function.statistic)
        resolved = replace(experiment, scheme=scheme.settings)
        noise = replace(noise)  # a copy made by msgspec would be saved without its defaults
        return cls(resolved, noise, scheme, function.bind(scheme), FramePlan(nodes, scheme.uses))

    @property
    def frame_seconds(self) -> float:
        return self.plan.samples / self.experiment.radio.sample_rate
