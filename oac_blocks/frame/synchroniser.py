"""Turns any receiver's stream into frames that are on time, on frequency and of unit amplitude."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from oac_blocks.frame import modem, pilots, response, tones
from oac_blocks.frame.estimators import limited
from oac_blocks.frame.finder import Find, Finder
from oac_blocks.frame.measurement import has_hole, measure
from oac_blocks.frame.modem import BLOCK_SYMBOLS, FFT_SIZE, PREFIX
from oac_blocks.frame.plan import NO_DATA, FramePlan

_NEIGHBOURS = 16  # on each side
_NEAR_BATCHES = 512
_CHANCE = 1e-13
#: Deviations by which the frequency must be surer than a whole turn in a frame.
_SURE = 4.5


@dataclass(frozen=True)
class Frame:
    """One corrected frame from count `start` of a stream. `batch` is None if it is in doubt."""

    samples: np.ndarray
    start: int
    batch: int | None


class Synchroniser:
    """The frame synchroniser for a recording: it finds each frame, its CFO and its batch.

    It looks for the batches from 0 to `batches` less one. Memory is constant.
    """

    def __init__(self, plan: FramePlan, batches: int) -> None:
        self._plan, self._batches = plan, batches
        self._finder = Finder(plan)
        self._run: deque[Find] = deque(maxlen=2 * _NEIGHBOURS + 1)
        self._waiting = 0
        self._latest = 0
        explained = plan.closing_codes * plan.closing_blocks
        rest = BLOCK_SYMBOLS * plan.closing_blocks - explained
        self._threshold = 1 - betaincinv(rest, explained, _CHANCE)

    def feed(self, samples: np.ndarray) -> list[Frame]:
        return self._take(self._finder.feed(samples))

    def flush(self) -> list[Frame]:
        """The stream has ended, or is broken here."""
        frames = self._take(self._finder.flush()) + self._release(0)
        self._finder = Finder(self._plan)
        self._run.clear()
        return frames

    def _take(self, finds: list[Find]) -> list[Frame]:
        frames = []
        for find in finds:
            if self._run and abs(find.first - self._run[-1].first - self._plan.samples) > PREFIX:
                frames += self._release(0)
                self._run.clear()
            self._run.append(find)
            self._waiting += 1
            frames += self._release(_NEIGHBOURS)
        return frames

    def _release(self, keep: int) -> list[Frame]:
        """Correct the waiting frames but the last `keep`, with the help of their neighbours."""
        frames = []
        while self._waiting > keep:
            frames.append(self._correct(self._run[-self._waiting]))
            self._waiting -= 1
        return frames

    def _correct(self, find: Find) -> Frame:
        plan = self._plan
        frequency, deviation = self._frequency(find)
        starts = np.array([other.first + other.delay for other in self._run])
        rate = np.median(np.diff(starts)) / plan.samples - 1 if len(starts) > 1 else 0.0
        gain = float(np.median([other.gain for other in self._run]))
        opening, closing = plan.pilot_times.mean(axis=1)
        delays = find.delay + rate * (plan.block_times - opening)
        spectra = modem.spectra(find.samples * modem.oscillator(-frequency, 0, plan.samples))
        bins = modem.band_of(spectra) * response.delay_ramp(-delays) / np.float32(gain)
        watched = tones.watched_bins(plan.nodes)
        outside = spectra[:, watched] * modem.unwindowing(watched) / np.float32(gain)
        outside *= modem.phasor(2 * np.pi * np.outer(delays, watched / FFT_SIZE - modem.CENTRE))

        closing_symbols, _ = limited(modem.despread(bins[plan.closing]), 5.0)
        batch = None if has_hole(find.samples) else self._identify(closing_symbols)
        if batch is not None:
            # The pilots give the frame's phase slope exactly, but only within a whole turn.
            gains = measure(plan, bins, batch).gains
            rise = np.angle(np.vdot(gains[0], gains[1]))
            doubt = 2 * np.pi * deviation * (closing - opening) * _SURE
            if abs(rise) < math.pi / 4 + doubt:
                turns = modem.phasor(-rise * (plan.block_times / (closing - opening)))[:, None]
                bins, outside = bins * turns, outside * turns
            if doubt > 2 * np.pi - abs(rise) and batch != NO_DATA:
                batch = None
        return Frame(modem.modulate(bins, (watched, outside)), find.first, batch)

    def _frequency(self, find: Find) -> tuple[float, float]:
        """The mean over the neighbours that agree with `find`, and its standard deviation."""
        values, variances = np.array([(near.frequency, near.variance) for near in self._run]).T
        agrees = (values - find.frequency) ** 2 < 16 * (variances + find.variance)
        weights = agrees / variances
        return float(weights @ values / weights.sum()), float(weights.sum() ** -0.5)

    def _identify(self, closing: np.ndarray) -> int | None:
        """Try the likely batch numbers first, and then all."""
        likely = [NO_DATA, *range(max(0, self._latest - 8), self._latest + 8)]
        near = range(max(0, self._latest - _NEAR_BATCHES), self._latest + _NEAR_BATCHES)
        rest = (range(at, at + 4096) for at in range(0, self._batches, 4096))
        for groups in ([likely, near], rest):
            for group in groups:
                numbers = np.array(group)
                numbers = numbers[numbers < self._batches]
                likeness = pilots.closing_likeness(self._plan, closing, numbers)
                if len(numbers) and likeness.max() > self._threshold:
                    batch = int(numbers[np.argmax(likeness)])
                    self._latest = self._latest if batch == NO_DATA else batch
                    return batch
        return None
