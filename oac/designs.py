"""An experiment's constellation and predicted error, without running it."""

from dataclasses import dataclass, replace

from hosts.experiment import Experiment
from hosts.experiment.inputs import resolve
from hosts.experiment.noise_source import design_noise
from hosts.experiment.settings import InputSettings
from hosts.experiment.setup import build_computation
from oac.sweeps.channel import TrialChannel
from oac.sweeps.energy import at_amplitude
from oac.sweeps.exact_trials import ExactTrials
from oac.sweeps.prediction import predict
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.cautions import scheme_warnings
from oac_blocks.schemes.exact import Exact
from oac_blocks.schemes.vote import Vote

_MAX_LISTED_POINTS = 1024
_NO_FORMULA = (
    "No formula gives this scheme's error under this fading, misalignment or power policy, so "
    "none is predicted. `oac sweep` measures it. Formulas cover more cases with "
    'scheme.decoder = "ml".'
)
_SYMBOL_LEVEL = (
    "The error is predicted for a symbol-level channel, over the nodes that send. It leaves out "
    "the alignment loop, and what silent nodes withhold: see total_mse in `oac sweep`."
)
_RATE = (
    "The rate is predicted for a symbol-level channel. It leaves out the alignment loop and the "
    "radios' distortion, which lower it most at a high SNR and with free clocks. `oac run` "
    "measures it."
)


@dataclass(frozen=True)
class Design:
    """A constellation, and its predicted error. A figure that is unknown or does not apply is None.

    Nodes are perfectly aligned, unless the experiment sets fading, errors of phase, gain or CSI,
    or a power policy. The error is then predicted only where a formula covers those.

    Attributes:
        channel_uses: complex channel uses for one value. For `exact`, the mean with its share of
            checksum, parity and resends.
        spacings: between points on each real axis, at unit energy per use.
        constellation: [I, Q] of each level, if that is one fixed symbol; up to 1,024 levels.
        mse: of the statistic, in levels squared.
        mse_equal_spacing: the same, with the same decoder and equal spacings.
        value_mse: of the function, in the user's units squared, without quantisation error.
        error_rate: the share of results that are half a level or more from the truth.
        split_error_rates: for a vote, the error rate with 0, 1, 2... nodes in the minority.
        prediction: "exact", "integrated" or "simulated".
        tolerance: the misalignment, as error power summed over the nodes, that a frame may have.
        axis_levels, parity_percent: for `exact`, the density that it would settle on.
        bits_per_sample: for `exact`, the rate of a long run at that density, as in its summary.
    """

    scheme: str
    decoder: str | None
    function: str
    nodes: int
    levels: tuple[int, ...]
    channel_uses: float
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
    axis_levels: int | None = None
    parity_percent: int | None = None
    bits_per_sample: float | None = None


def design_experiment(experiment: Experiment) -> Design:
    experiment = resolve(experiment)
    nodes, noise = experiment.node_count, design_noise(experiment)
    channel = TrialChannel(experiment)
    typical = at_amplitude(noise, channel.design_amplitude())  # as a sweep designs it
    scheme, computation = build_computation(experiment.scheme, experiment.input, nodes, typical)
    settings, predicted = scheme.settings, predict(scheme, computation, channel, noise)
    mse, equal_mse = predicted.level_mse, None
    if settings.spacings is not None and len(set(settings.spacings)) == 1:
        equal_mse = mse
    elif settings.spacings is not None:
        equal = replace(settings, spacings=(1.0,) * len(settings.spacings))
        equally_spaced, _ = build_computation(equal, experiment.input, nodes, typical)
        equal_mse = predict(equally_spaced, computation, channel, noise).level_mse
    splits = None
    if isinstance(scheme, Vote) and not (channel.scales or channel.settings.gain_error_db):
        splits = tuple(float(scheme.split_error_rate(ones)) for ones in range(nodes // 2 + 1))
    warnings = scheme_warnings(scheme)
    if not channel.is_ideal:
        warnings.append(_NO_FORMULA if mse is None else _SYMBOL_LEVEL)
    design = Design(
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
        value_mse=predicted.mse,
        error_rate=predicted.error_rate,
        split_error_rates=splits,
        prediction=predicted.method or scheme.prediction,
        tolerance=scheme.tolerance,
        warnings=tuple(warnings),
    )
    return _with_density(design, experiment) if isinstance(scheme, Exact) else design


def _with_density(design: Design, experiment: Experiment) -> Design:
    """The `exact` scheme makes no errors in any air, so what is predicted is its rate."""
    # The rate does not depend on a table's values, so it is not read again.
    trials = ExactTrials(replace(experiment, input=InputSettings(bits=experiment.input.bits)))
    adaptation = trials.trained_adaptation()
    layout = adaptation.choose()
    attempts = adaptation.expected_attempts(layout)
    cost, warnings = trials.cost(attempts, layout.rows), [_RATE]
    if attempts > 1 + experiment.run.resends:
        warnings.append(
            f"A batch would need about {attempts:.0f} attempts, so values will be lost. Raise "
            "run.resends"
            + (", or lower scheme.axis_levels." if layout.density.axis_levels > 2 else ".")
        )
    return replace(
        design,
        levels=trials.scheme.axis_sizes,
        channel_uses=cost.channel_uses or 0,
        mse=0.0,
        value_mse=0.0,
        error_rate=0.0,
        prediction="exact",
        warnings=tuple(warnings),
        axis_levels=layout.density.axis_levels,
        parity_percent=layout.density.parity_percent,
        bits_per_sample=cost.bits_per_sample,
    )


def _constellation(scheme: Scheme) -> tuple[tuple[float, float], ...] | None:
    table = scheme.table(scheme.alphabets.index(max(scheme.alphabets)))
    if table is None or scheme.uses > 1 or len(table) > _MAX_LISTED_POINTS:
        return scheme.settings.points
    return tuple((float(point.real), float(point.imag)) for point in table[:, 0])
