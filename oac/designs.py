"""An experiment's constellation and predicted error, without running it."""

from dataclasses import dataclass, replace

from hosts.experiment import Experiment
from hosts.experiment.inputs import resolve
from hosts.experiment.noise_source import design_noise
from hosts.experiment.setup import build_computation
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.vote import Vote

_MAX_LISTED_POINTS = 1024


@dataclass(frozen=True)
class Design:
    """Predictions for perfectly aligned nodes. A figure that does not apply is None.

    Attributes:
        channel_uses: complex channel uses for one value.
        spacings: between points on each real axis, at unit energy per use.
        constellation: [I, Q] of each level, if that is one fixed symbol; up to 1,024 levels.
        mse: of the statistic, in levels squared.
        mse_equal_spacing: the same, with the same decoder and equal spacings.
        value_mse: of the function, in the user's units squared, without quantisation error.
        error_rate: the share of results that are half a level or more from the truth.
        split_error_rates: for a vote, the error rate with 0, 1, 2... nodes in the minority.
        prediction: "exact", "integrated" or "simulated".
        tolerance: the misalignment, as error power summed over the nodes, that a frame may have.
    """

    scheme: str
    decoder: str | None
    function: str
    nodes: int
    levels: tuple[int, ...]
    channel_uses: int
    noise: str
    snr_db: float
    spacings: tuple[float, ...] | None
    constellation: tuple[tuple[float, float], ...] | None
    mse: float | None
    mse_equal_spacing: float | None
    value_mse: float | None
    error_rate: float | None
    split_error_rates: tuple[float, ...] | None
    prediction: str
    tolerance: float
    warnings: tuple[str, ...]


def design_experiment(experiment: Experiment) -> Design:
    experiment = resolve(experiment)
    nodes, noise = experiment.node_count, design_noise(experiment)
    scheme, computation = build_computation(experiment.scheme, experiment.input, nodes, noise)
    settings, mse = scheme.settings, scheme.predicted_mse()
    equal_mse = None
    if settings.spacings is not None and len(set(settings.spacings)) == 1:
        equal_mse = mse
    elif settings.spacings is not None:
        equal = replace(settings, spacings=(1.0,) * len(settings.spacings))
        equally_spaced, _ = build_computation(equal, experiment.input, nodes, noise)
        equal_mse = equally_spaced.predicted_mse()
    splits = None
    if isinstance(scheme, Vote):
        splits = tuple(float(scheme.split_error_rate(ones)) for ones in range(nodes // 2 + 1))
    scale = computation.mse_scale
    return Design(
        scheme=settings.name,
        decoder=settings.decoder,
        function=computation.name,
        nodes=nodes,
        levels=settings.levels,
        channel_uses=scheme.uses,
        noise=noise.kind,
        snr_db=noise.snr_db,
        spacings=settings.spacings,
        constellation=_constellation(scheme),
        mse=mse,
        mse_equal_spacing=equal_mse,
        value_mse=None if mse is None or scale is None else mse * scale,
        error_rate=scheme.predicted_error_rate(),
        split_error_rates=splits,
        prediction=scheme.prediction,
        tolerance=scheme.tolerance,
        warnings=tuple(scheme.warnings()),
    )


def _constellation(scheme: Scheme) -> tuple[tuple[float, float], ...] | None:
    table = scheme.table(scheme.alphabets.index(max(scheme.alphabets)))
    if table is None or scheme.uses > 1 or len(table) > _MAX_LISTED_POINTS:
        return scheme.settings.points
    return tuple((float(point.real), float(point.imag)) for point in table[:, 0])
