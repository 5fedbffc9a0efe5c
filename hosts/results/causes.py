"""Finds why a data frame was refused, from the receiver's own measurements.

A node's gain g should be 1. Its error splits into amplitude, (|g| - 1)^2, and phase, arg(g)^2. An
oscillator turns the phase alone. A moving path adds a scattered wave, which on average moves
amplitude and phase alike. That tells the two apart. docs/verdict.md lists every test.
"""

from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from calibration.tone_search import BandTone, find_band_tone
from hosts.results.tracking import Tracking
from oac_blocks.frame import response
from oac_blocks.frame.equaliser import Expectation, Reception
from oac_blocks.frame.measurement import UNCLEAR_VARIANCE
from oac_blocks.frame.modem import BLOCK_SYMBOLS
from oac_blocks.frame.plan import FramePlan

Cause = Literal[
    "slow host",
    "impulses",
    "tone",
    "noise",
    "fade",
    "moving paths",
    "oscillators",
    "phase jump",
    "echoes",
    "dropout",
    "unknown",
]

#: A frame is compared with this many before it. A node is tracked for as many before it sends data.
_RECENT_FRAMES = 16
#: A slip spoils the frames that were already ordered, for at most about this long.
_SLIP_SECONDS = 0.25
#: A correction is late if it is this many times as old as the freshest recent one.
_STALE = 2.0
#: A block with this many times the usual noise was struck. Gaussian noise stays under 4.
_STRUCK = 10.0
#: From this share of the variance at which a pilot is unclear, noise alone spoils some frames.
_NOISY_SHARE = 0.3
#: A path this far under its best is in a fade.
FADE_DB = 6.0
#: An error is real if it is this many standard deviations past what the pilots' noise gives.
_SIGMAS = 4.0
#: Paths move if the amplitude error is over this share of the phase error. Scattering gives 1.
_MOVING_SHARE = 0.1
#: A phase error of this many times the recent median is a step, and no oscillator's wander.
_JUMP = 50.0


@dataclass(frozen=True)
class Errors:
    """Squared errors of a frame's pilots, summed over the nodes, with the noise's share taken out.

    Attributes:
        smear: from the part of each response that is not flat: timing errors and echoes.
        doubt: how large the noise alone could make `phase` or `amplitude`.
    """

    phase: float
    amplitude: float
    smear: float
    doubt: float


@dataclass(frozen=True)
class Observation:
    """What the receiver saw of one frame. Nothing is worked out until a frame is refused."""

    plan: FramePlan
    expected: Expectation
    reception: Reception
    tracking: Tracking | None

    @cached_property
    def gains(self) -> np.ndarray:
        """(2, nodes), at both pilots: 1 is the size that was planned, beside the other nodes."""
        found, shares = self.reception.measurement, self.expected.shares
        if shares is None:
            return found.gains / np.sqrt(np.mean(np.abs(found.common) ** 2))
        return found.gains / shares

    @cached_property
    def noise_ratios(self) -> np.ndarray:
        """(blocks,): each block's noise power over the frame's median."""
        tones = self.reception.tones
        return tones.block_noise / (tones.noise + 1e-30) if tones else np.ones(self.plan.blocks)

    @cached_property
    def struck(self) -> np.ndarray:
        """(2, nodes): the senders' pilots that an impulse struck."""
        return (self.noise_ratios[self.plan.pilot_blocks] > _STRUCK) & self.expected.active

    @cached_property
    def absent(self) -> np.ndarray:
        """(nodes,): the senders that a pilot shows at under half their size, or that broke off."""
        active, tones = self.expected.active, self.reception.tones
        absent = (np.abs(self.gains) < 0.5).any(axis=0) & active
        # One node's break splatters onto its neighbours' tones, so the pilots come first.
        return tones.interrupted & tones.is_there & active if tones and not absent.any() else absent

    @cached_property
    def errors(self) -> Errors:
        """From the pilots that no impulse struck."""
        found, clear = self.reception.measurement, self.expected.active & ~self.struck
        turned = self.gains * np.sum(self.gains, axis=1, keepdims=True, where=clear).conj()
        # Half of a gain's noise lies along it and half across; each is a chi-square of one degree.
        halves = found.variances[clear] / 2
        equalised = found.terms[clear[0]] @ response.BASIS / found.common
        terms = equalised @ response.BASIS.T / response.BASIS.shape[1]
        smear_noise = (response.TERMS - 1) * found.variances[0, clear[0]].sum()
        return Errors(
            float(np.sum(np.angle(turned[clear]) ** 2 - halves)) / 2,
            float(np.sum((np.abs(self.gains[clear]) - 1) ** 2 - halves)) / 2,
            float(np.sum(np.abs(terms[:, 1:]) ** 2) - 2 * smear_noise),
            _SIGMAS * float(np.sqrt(2 * np.sum(halves**2))) / 2,
        )


@dataclass(frozen=True)
class Finding:
    """The cause of one refused frame.

    Attributes:
        nodes: those that it struck, if it is a matter of single nodes.
        size: its measure. In dB for `impulses` (over the usual noise), `noise` (the SNR) and `fade`
            (the depth), and in seconds for `oscillators` (the age of the corrections).
    """

    cause: Cause
    nodes: tuple[int, ...] = ()
    size: float | None = None
    tone: BandTone | None = None


class CauseFinder:
    """Remembers the last few frames, and finds the cause of a refused one."""

    def __init__(self, nodes: int, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._recent: deque[Observation] = deque(maxlen=_RECENT_FRAMES)
        self._best_db, self._path_db = np.full((2, nodes), np.nan)
        self._seconds, self._slips, self._slipped_at = 0.0, 0, -np.inf

    def observe(self, seen: Observation, seconds: float, slips: int | None) -> None:
        """Take every frame, refused or not. `slips` counts those that the radios have reported."""
        self._recent.append(seen)
        self._seconds = seconds
        if slips and slips > self._slips:
            self._slips, self._slipped_at = slips, seconds
        if seen.tracking:
            path_db = seen.tracking.path_gain_db
            np.copyto(self._path_db, path_db, where=~np.isnan(path_db))
            if seen.expected.count:  # the first estimates, in training, are rough
                np.fmax(self._best_db, path_db, out=self._best_db)

    def find(self) -> Finding:
        """Why the latest frame was refused."""
        seen = self._recent[-1]
        if finding := self._slow_host(seen):
            return finding
        if seen.reception.outcome in ("missing", "noisy"):
            finding = self._fade(seen) or self._interference(seen) or self._absence(seen)
        else:
            finding = self._misalignment(seen) or self._interference(seen)
        return finding or Finding("unknown")

    def _slow_host(self, seen: Observation) -> Finding | None:
        if tracking := seen.tracking:
            ages = [each.tracking.correction_age_s for each in self._recent if each.tracking]
            is_stale = tracking.correction_age_s > _STALE * np.fmin.reduce(ages)
            was_unsent = np.isnan(tracking.correction_age_s) | np.isneginf(tracking.drive_dbfs)
            had_order = ~np.isnan(tracking.transmit_gain_db) & seen.expected.active
            if (late := had_order & (was_unsent | is_stale)).any():
                return Finding("slow host", _numbers(late))
        has_slipped = self._seconds < self._slipped_at + _SLIP_SECONDS
        is_displaced = seen.reception.outcome in ("missing", "noisy")
        return Finding("slow host") if has_slipped and is_displaced else None

    def _fade(self, seen: Observation) -> Finding | None:
        """A sender's path is down: it is the one missing, or it took the target into the noise."""
        depths_db = np.nan_to_num(self._best_db - self._path_db)
        suspects = seen.absent if seen.reception.outcome == "missing" else seen.expected.active
        if not (faded := suspects & (depths_db > FADE_DB)).any():
            return None
        return Finding("fade", _numbers(faded), float(depths_db[faded].max()))

    def _interference(self, seen: Observation) -> Finding | None:
        guards = np.array([each.reception.measurement.noise for each in self._recent])
        # The median over frames, since a node that has slipped sends in a few guards.
        noise = float(np.median(np.mean(np.abs(guards) ** 2, axis=1)))
        is_noisy = noise / BLOCK_SYMBOLS > _NOISY_SHARE * UNCLEAR_VARIANCE
        peak = float(seen.noise_ratios.max())
        suspects = seen.absent if seen.reception.outcome == "missing" else seen.expected.active
        if seen.struck[:, suspects].any() or (is_noisy and peak > _STRUCK):
            return Finding("impulses", size=10 * np.log10(peak))
        if not is_noisy:
            return None
        if (tone := find_band_tone(guards, self._sample_rate)) and tone.share > 0.5:
            return Finding("tone", tone=tone)
        # After a slip, data fill the guards. Noise fills the empty bins too.
        is_wide = seen.reception.tones and seen.reception.tones.noise > noise / 4
        return Finding("noise", size=-10 * np.log10(noise)) if is_wide else None

    def _absence(self, seen: Observation) -> Finding | None:
        """A node is missing from clear pilots. If its path was moving, that took it away."""
        if not seen.absent.any():
            return None
        paths = [each.tracking.path_gain_db for each in self._recent if each.tracking]
        swings_db = np.fmax.reduce(paths) - np.fmin.reduce(paths) if paths else np.zeros(1)
        if (seen.absent & (swings_db > FADE_DB / 2)).any():
            return Finding("moving paths")
        return Finding("dropout", _numbers(seen.absent))

    def _misalignment(self, seen: Observation) -> Finding | None:
        now, recent = seen.errors, [each.errors for each in self._recent]
        phase, amplitude, smear, doubt = np.median([[*vars(each).values()] for each in recent], 0)
        if now.smear > max(now.phase + now.amplitude, 0):
            # An impulse in an earlier pilot leaves a false echo in the precoder.
            is_lasting = smear > now.smear / 4 and seen.noise_ratios.max() < _STRUCK
            return Finding("echoes") if is_lasting else None
        if max(now.phase, now.amplitude) <= now.doubt:
            return None
        if now.phase > _JUMP * max(phase, doubt) and now.amplitude < _MOVING_SHARE * now.phase:
            return Finding("phase jump")
        if now.amplitude > now.phase or amplitude > max(_MOVING_SHARE * phase, doubt / _SIGMAS):
            return self._fade(seen) or Finding("moving paths")
        if 2 * len(recent) < _RECENT_FRAMES:  # too few to tell wander from a jump
            return None
        ages = seen.tracking.correction_age_s[seen.expected.active] if seen.tracking else [np.nan]
        age = float(np.fmax.reduce(ages))
        return Finding("oscillators", size=None if np.isnan(age) else age)


def _numbers(mask: np.ndarray) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())
