"""Which scheme a set of radios support: each is tried against the misalignment they showed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oac_blocks.errors import InputError
from oac_blocks.frame import modem, tones
from oac_blocks.frame.equaliser import Expectation, receive
from oac_blocks.frame.plan import BASE_RATE, FramePlan
from oac_blocks.frame.precoder import frame_bins
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.registry import build_scheme
from oac_blocks.schemes.settings import SchemeSettings

#: A scheme is supported if it gets no more than this share wrong, and has no more resent.
MOST_WRONG = 0.01
MOST_RESENT = 0.6

_CANDIDATES = (
    *(SchemeSettings("grid", (side, side), "map") for side in (32, 16, 8, 4)),
    SchemeSettings("grid", (2, 2, 2, 2), "map"),
    SchemeSettings("grid", (2, 2, 2, 2), "joint"),
    SchemeSettings("vote", (2,), "energy"),
)
_GLANCE_FRAMES = 30


@dataclass(frozen=True)
class Trial:
    """How one scheme fared against the measured misalignment.

    `error_rate` is of `values` delivered in simulation; for a vote, of unanimous ones.
    """

    settings: SchemeSettings
    values: int
    error_rate: float | None
    resent_share: float

    @property
    def is_supported(self) -> bool:
        wrong = 1 if self.error_rate is None else self.error_rate
        return wrong <= MOST_WRONG and self.resent_share <= MOST_RESENT


def try_schemes(
    gains: Sequence[np.ndarray], noise: Noise, design: Noise, sample_rate: float = BASE_RATE
) -> list[Trial]:
    """Trials from the densest scheme down to the first that is supported.

    `gains` holds (nodes, blocks) for each measured frame. Schemes are built for the `design` noise.
    """
    rng, trials = np.random.default_rng(0), []
    for settings in _CANDIDATES:
        try:
            scheme = build_scheme(settings, len(gains[0]), design)
        except InputError:  # past the scheme's limit on nodes
            continue
        trial = _try(scheme, gains[:: len(gains) // _GLANCE_FRAMES + 1], noise, rng, sample_rate)
        if trial.resent_share < 0.85 and (trial.error_rate or 0) < 5 * MOST_WRONG:
            trial = _try(scheme, gains, noise, rng, sample_rate)
        trials.append(trial)
        if trial.is_supported:
            break
    return trials


def _try(
    scheme: Scheme,
    gains: Sequence[np.ndarray],
    noise: Noise,
    rng: np.random.Generator,
    sample_rate: float,
) -> Trial:
    """Send frames through the real framer, equaliser and decoder, with the measured gains."""
    plan = FramePlan(scheme.nodes, scheme.uses, sample_rate)
    expected = Expectation(0, plan.values, 1.0, np.ones(plan.nodes, bool))
    watched = tones.watched_bins(plan.nodes)
    wrong = delivered = 0
    for frame in gains:
        rows = 1 if scheme.alignment == "none" else plan.nodes
        levels = rng.integers(scheme.alphabets[0], size=(rows, plan.values)).astype(np.float32)
        levels = np.broadcast_to(levels, (plan.nodes, plan.values))
        bins = modem.spread(noise.sample(rng, (plan.blocks, modem.BLOCK_SYMBOLS)))
        for node, gain in enumerate(frame):
            symbols = scheme.encode(levels[node], node, rng).ravel()
            bins += frame_bins(plan, node, 0, symbols) * gain[:, None]
        outside = noise.sample(rng, (plan.blocks, len(watched)))
        outside[:, : plan.nodes] += (tones.symbols(plan) * frame).T
        reception = receive(plan, scheme, modem.modulate(bins, (watched, outside)), expected)
        if reception.outcome == "delivered" and reception.symbols is not None:
            estimates = scheme.decode(reception.symbols, reception.gains)
            wrong += int(np.count_nonzero(scheme.wrong(estimates, scheme.exact(levels))))
            delivered += 1
    values = delivered * plan.values
    error_rate = wrong / values if values else None
    return Trial(scheme.settings, values, error_rate, 1 - delivered / len(gains))
