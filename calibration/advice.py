"""Which scheme a set of radios supports: each is tried in the frames that the radios sent.

A sounding frame carries known codes for data. Taking those out, and putting a scheme's symbols in
at the same gains, leaves the frame's own pilots, tones, noise, impulses and clipping in place. No
model of the noise would do as well: an impulse strikes a whole block, and its pilots with it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oac_blocks.errors import InputError
from oac_blocks.frame import modem
from oac_blocks.frame.equaliser import Expectation, receive
from oac_blocks.frame.plan import SOUNDING, FramePlan
from oac_blocks.frame.precoder import frame_bins
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import Scheme
from oac_blocks.schemes.registry import build_scheme
from oac_blocks.schemes.settings import SchemeSettings

#: A scheme is supported if it gets no more than this share wrong, and has no more resent.
MOST_WRONG = 0.01
MOST_RESENT = 0.6

_CANDIDATES = (
    *(SchemeSettings("grid", (side, side), "adaptive") for side in (32, 16, 8, 4)),
    SchemeSettings("grid", (2, 2, 2, 2), "adaptive"),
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


@dataclass(frozen=True)
class SoundedFrame:
    """A sounding frame's `samples` over the target amplitude, and its `gains` (nodes, blocks)."""

    samples: np.ndarray
    gains: np.ndarray


def try_schemes(frames: Sequence[SoundedFrame], design: Noise, sample_rate: float) -> list[Trial]:
    """Trials from the densest scheme down to the first that is supported.

    Schemes are built for the `design` noise.
    """
    rng, trials = np.random.default_rng(0), []
    for settings in _CANDIDATES:
        try:
            scheme = build_scheme(settings, len(frames[0].gains), design)
        except InputError:  # past the scheme's limit on nodes
            continue
        trial = _try(scheme, frames[:: len(frames) // _GLANCE_FRAMES + 1], rng, sample_rate)
        if trial.resent_share < 0.85 and (trial.error_rate or 0) < 5 * MOST_WRONG:
            trial = _try(scheme, frames, rng, sample_rate)
        trials.append(trial)
        if trial.is_supported:
            break
    return trials


def _try(
    scheme: Scheme, frames: Sequence[SoundedFrame], rng: np.random.Generator, sample_rate: float
) -> Trial:
    """Put random levels in the frames, and send them through the real equaliser and decoder."""
    plan = FramePlan(scheme.nodes, scheme.uses, sample_rate)
    expected = Expectation(SOUNDING, plan.values, 1.0, np.ones(plan.nodes, bool))
    codes = [frame_bins(plan, node, SOUNDING, np.zeros(0))[plan.data] for node in range(plan.nodes)]
    wrong = delivered = 0
    for frame in frames:
        rows = 1 if scheme.alignment == "none" else plan.nodes
        levels = rng.integers(scheme.alphabets[0], size=(rows, plan.values)).astype(np.float32)
        levels = np.broadcast_to(levels, (plan.nodes, plan.values))
        change = np.zeros((plan.blocks, modem.BLOCK_SYMBOLS), np.complex64)
        for node, gains in enumerate(frame.gains):
            data = frame_bins(plan, node, 0, scheme.encode(levels[node], node, rng).ravel())
            change[plan.data] += (data[plan.data] - codes[node]) * gains[plan.data, None]
        reception = receive(plan, scheme, frame.samples + modem.modulate(change), expected)
        if reception.outcome == "delivered" and reception.symbols is not None:
            estimates = scheme.decode(reception.symbols, reception.gains)
            wrong += int(np.count_nonzero(scheme.wrong(estimates, scheme.exact(levels))))
            delivered += 1
    values = delivered * plan.values
    error_rate = wrong / values if values else None
    return Trial(scheme.settings, values, error_rate, 1 - delivered / len(frames))
