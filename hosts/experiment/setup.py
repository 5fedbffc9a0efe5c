"""An experiment made ready to compute: its scheme, its function and its frame."""

from dataclasses import dataclass, replace

from hosts.experiment import Experiment
from oac_blocks.frame.plan import FramePlan
from oac_blocks.functions import Computation, FunctionSettings, build_function
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.registry import build_scheme
from oac_blocks.schemes.settings import SchemeSettings
from oac_blocks.schemes.width import with_width


def build_computation(
    scheme_settings: SchemeSettings, function_settings: FunctionSettings, nodes: int, noise: Noise
) -> tuple[Scheme, Computation]:
    """An experiment's scheme, designed for `noise`, and its function on that scheme's levels.

    Hosts, sweeps, `oac design` and Companion all build them here, so that they agree.
    """
    function = build_function(function_settings, nodes)
    scheme_settings = with_width(scheme_settings, function_settings.bits, nodes, noise)
    scheme = build_scheme(scheme_settings, nodes, noise, function.statistic)
    return scheme, function.bind(scheme)


@dataclass(frozen=True)
class Setup:
    """An experiment with the scheme, function and frame plan that carry it over the air.

    Attributes:
        experiment: with the scheme's own choices, such as its spacings, filled in.
        noise: what the scheme was designed for.
    """

    experiment: Experiment
    noise: Noise
    scheme: Scheme
    computation: Computation
    plan: FramePlan

    @classmethod
    def build(cls, experiment: Experiment, noise: Noise) -> "Setup":
        nodes = FramePlan(experiment.node_count).nodes  # refuses too many before a long design
        scheme, computation = build_computation(experiment.scheme, experiment.input, nodes, noise)
        resolved = replace(experiment, scheme=scheme.settings)
        noise = replace(noise)  # a copy made by msgspec would be saved without its defaults
        plan = FramePlan(nodes, scheme.uses, experiment.radio.sample_rate)
        return cls(resolved, noise, scheme, computation, plan)

    def as_in_version(self, format_version: int) -> "Setup":
        """With the frames of a stored run. In version 1 they did not grow with the sample rate."""
        return (
            replace(self, plan=FramePlan(self.plan.nodes, self.plan.uses))
            if format_version == 1
            else self
        )

    @property
    def frame_seconds(self) -> float:
        return self.plan.samples / self.experiment.radio.sample_rate
