"""A scheme's error in the channel of a symbol-level trial, where a formula gives it."""

import math
from dataclasses import dataclass

import numpy as np

from oac.sweeps.channel import NEPERS_PER_DB, TrialChannel
from oac.sweeps.energy import at_amplitude
from oac.sweeps.fading import Rice
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.computation import Computation
from oac_blocks.schemes.grid import Grid
from oac_blocks.schemes.hybrid import Analog
from oac_blocks.schemes.prior import log_prior
from oac_blocks.schemes.vote import Vote

#: Decoders whose decisions do not depend on the noise that they were built for.
_FIXED_DECODERS = ("ml", "energy")
#: Decoders that take m nodes present just as a scheme built for m nodes would.
_SCALABLE_DECODERS = (*_FIXED_DECODERS, "map", "mmse")
#: The integral over the weakest gain takes these steps in the log odds of its distribution. The
#: error is smooth in them, so the trapezium rule is good to 0.1 %.
_ODDS_STEP, _HIGHEST_ODDS, _LOWEST_ODDS = 1.0, 9.0, -45.0
#: A term under this share of a sum is left out.
_NEGLIGIBLE = 1e-4
_MOST_TERMS = 64
#: The formula for `analog` ignores the decoder's clipping, so it is given only while under this
#: share of the sums lies within two rms errors of an end of the range.
_MOST_NEAR_ENDS = 0.02


@dataclass(frozen=True)
class PredictedError:
    """The error that theory predicts for one point of a sweep.

    `mse` is in the user's units, and `method` as in `Scheme.prediction`. None is unknown.
    """

    level_mse: float | None = None
    mse: float | None = None
    error_rate: float | None = None
    method: str | None = None


def predict(
    scheme: Scheme, computation: Computation, channel: TrialChannel, noise: Noise
) -> PredictedError:
    """The error against the function of the nodes that send. `noise` is at full power and gain 1.

    No figure for a still channel is ever given in place of an unknown one.
    """
    settings, scale = channel.settings, computation.mse_scale
    # A vote's phases are random already, so a phase error changes nothing.
    misaligned = settings.gain_error_db or (
        settings.phase_error_deg and not isinstance(scheme, Vote)
    )
    if not (misaligned or channel.scales):
        mse = scheme.predicted_mse()
        method = None if mse is None else scheme.prediction
        return PredictedError(mse, _scaled(mse, scale), scheme.predicted_error_rate(), method)
    if not channel.scales and isinstance(scheme, Analog):
        mse = _misaligned_analog_mse(scheme, settings.phase_error_deg, settings.gain_error_db)
        return PredictedError(mse, _scaled(mse, scale), None, None if mse is None else "exact")
    gains = channel.fading.estimates
    is_plain = isinstance(scheme, Grid | Vote) and len(set(scheme.alphabets)) == 1
    if misaligned or settings.csi_error_db is not None or gains is None or not is_plain:
        return PredictedError()
    if channel.power.policy == "invert" and scheme.settings.decoder in _FIXED_DECODERS:
        return _inverted(scheme, scale, gains, noise)
    if channel.power.policy == "truncate":
        threshold = channel.design_amplitude()
        noise = at_amplitude(noise, threshold)
        is_matched = scheme.noise.snr_db == noise.snr_db
        if scheme.settings.decoder in (_SCALABLE_DECODERS if is_matched else _FIXED_DECODERS):
            return _truncated(scheme, computation, gains.share_under(threshold), noise)
    return PredictedError()


def predicted_silent_share(channel: TrialChannel) -> float | None:
    """The chance that a node's estimate of its gain is under the threshold."""
    if channel.power.policy != "truncate":
        return 0.0
    gains = channel.fading.estimates
    return None if gains is None else gains.share_under(channel.design_amplitude())


def _inverted(scheme: Scheme, scale: float | None, gains: Rice, noise: Noise) -> PredictedError:
    """Inversion leaves the nodes aligned, at the SNR of the weakest: average the error over it.

    The weakest of K gains is under x with the probability u = 1 - (1 - F(x))^K.
    """
    worst = np.array([(scheme.nodes * scheme.alphabets[0]) ** 2, 1.0])
    odds = np.arange(_HIGHEST_ODDS, _LOWEST_ODDS, -_ODDS_STEP)
    shares = 1 / (1 + np.exp(-odds))
    amplitudes = gains.amplitude_at(-np.expm1(np.log1p(-shares) / scheme.nodes))
    total = np.zeros(2)
    for share, amplitude in zip(shares, amplitudes, strict=True):
        if (share * worst < _NEGLIGIBLE * total).all():
            break
        if (errors := _errors(scheme, scheme.nodes, at_amplitude(noise, amplitude))) is None:
            return PredictedError()
        total += _ODDS_STEP * share * (1 - share) * errors
    return PredictedError(float(total[0]), _scaled(total[0], scale), float(total[1]), "integrated")


def _truncated(
    scheme: Scheme, computation: Computation, silent_share: float, noise: Noise
) -> PredictedError:
    """Truncation leaves a binomial number m of nodes aligned at a fixed SNR: average over m > 0."""
    from scipy.stats import binom

    counts = np.arange(1, scheme.nodes + 1)
    chances = binom.pmf(counts, scheme.nodes, 1 - silent_share)
    likely = chances > _NEGLIGIBLE**2 * chances.sum()
    counts, chances = counts[likely], chances[likely] / (chances.sum() or 1)
    if not 0 < len(counts) <= _MOST_TERMS:
        return PredictedError()
    terms = []
    for count in counts:
        if (errors := _errors(scheme, int(count), noise)) is None:
            return PredictedError()
        terms.append(errors)
    mses, rates = np.transpose(terms)
    # A mean is over the nodes that send. Under other weights it matters which those are.
    growth = (scheme.nodes / counts) ** 2 if computation.name == "mean" else 1
    scale = None if computation.name == "weighted-mean" else computation.mse_scale
    mse = _scaled(chances @ (growth * mses), scale)
    return PredictedError(float(chances @ mses), mse, float(chances @ rates), "exact")


def _errors(scheme: Scheme, nodes: int, noise: Noise) -> np.ndarray | None:
    """The MSE and error rate of the same constellation with other nodes or noise, by formula."""
    other = type(scheme)(scheme.settings, nodes, noise, scheme.statistic)
    errors = other.error() if isinstance(other, Grid) else (other.predicted_error_rate(),) * 2
    return None if None in errors else np.array(errors)


def _misaligned_analog_mse(scheme: Analog, phase_deg: float, gain_db: float) -> float | None:
    """MSE = that in noise alone + K var(level) E[(r - 1)^2], where r = exp(g) cos(p).

    For Gaussian g and p of variances G and P, E[r] = exp((G - P) / 2), and
    E[r^2] = exp(2 G) (1 + exp(-2 P)) / 2.
    """
    in_noise = scheme.predicted_mse()
    if in_noise is None or scheme.noise.kind != "gaussian":
        return None
    power = scheme.nodes * (scheme.alphabets[0] ** 2 - 1) / 12
    gain_variance = (NEPERS_PER_DB * gain_db) ** 2

    def added(phase_variance: float) -> float:
        square = math.exp(2 * gain_variance) * (1 + math.exp(-2 * phase_variance)) / 2
        return power * max(square - 2 * math.exp((gain_variance - phase_variance) / 2) + 1, 0)

    # A phase error shrinks a symbol, so only noise and gain errors carry a sum out of range.
    reach = 2 * math.sqrt(in_noise + added(0))
    sums = np.exp(log_prior(scheme.layout.digits(0)))
    if 2 * sums[: int(reach) + 1].sum() > _MOST_NEAR_ENDS:
        return None
    return in_noise + added(math.radians(phase_deg) ** 2)


def _scaled(level_mse: float | None, scale: float | None) -> float | None:
    return None if level_mse is None or scale is None else float(level_mse * scale)
