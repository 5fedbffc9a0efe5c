"""Finds frames in the stream of a receiver that the nodes were not told about."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from oac_blocks.frame import modem, pilots, response, search
from oac_blocks.frame.estimators import fit_opening
from oac_blocks.frame.modem import BLOCK_SAMPLES, PREFIX
from oac_blocks.frame.plan import FramePlan

_CANDIDATES = 3


@dataclass(frozen=True)
class Find:
    """A frame whose opening pilots were seen.

    Attributes:
        first: the stream's count at the first of `samples`.
        delay: from there to the frame's start, as it stood at the opening pilots.
        frequency: its offset in cycles to a sample, with that estimate's `variance`.
        gain: the nodes' mean amplitude.
    """

    samples: np.ndarray
    first: int
    delay: float
    frequency: float
    variance: float
    gain: float


class Finder:
    """The preamble search, which finds frames by their opening pilots however the stream is cut."""

    def __init__(self, plan: FramePlan) -> None:
        self._plan = plan
        self._known = modem.modulate(pilots.opening_pilots(plan.nodes))
        self._size = fft.next_fast_len(2 * plan.samples)
        self._known_spectrum = search.lag_spectrum(self._known, self._size)
        # Zeros go before and after the stream, for a frame that lies at its very edge.
        self._held, self._first = np.zeros(PREFIX, np.complex64), -PREFIX
        self._last: Find | None = None

    def feed(self, samples: np.ndarray) -> list[Find]:
        self._held = np.concatenate([self._held, samples])
        return self._search(2 * self._plan.samples + 2 * PREFIX)

    def flush(self) -> list[Find]:
        """The stream has ended."""
        self._held = np.pad(self._held, (0, PREFIX // 2))
        return self._search(self._plan.samples)

    def _search(self, needed: int) -> list[Find]:
        finds, length = [], self._plan.samples
        while len(self._held) >= needed:
            find = None
            if last := self._last:
                follows = round(last.first + last.delay) + length - self._first
                find = self._examine(follows, last.frequency)
            self._last = find = find or self._acquire()
            # A gap may bring the next frame early, so only the pilots are put behind us.
            used = find.first - self._first + len(self._known) if find else length - PREFIX
            self._held, self._first = self._held[used:], self._first + used
            finds += [find] if find else []
        return finds

    def _acquire(self) -> Find | None:
        """Look for a frame that starts within one frame's length."""
        plan, span = self._plan, len(self._known)
        window = self._held[BLOCK_SAMPLES : BLOCK_SAMPLES + plan.samples + span]
        spectrum = search.lag_spectrum(window - window.mean(), self._size)
        scores = search.lag_correlation(spectrum, self._known_spectrum)[: len(window) - span]
        finds = []
        for _ in range(_CANDIDATES):
            start = int(np.argmax(scores))
            scores[max(0, start - PREFIX) : start + PREFIX] = 0
            # Each node has its own phase, so the blocks are added in power.
            products = (window[start : start + span] * self._known.conj()).reshape(plan.nodes, -1)
            power = np.sum(np.abs(fft.fft(products, 4096)) ** 2, axis=0)
            frequency = (search.peak_of(power) / 4096 + 0.5) % 1 - 0.5
            if rough := self._examine(start, frequency):
                finds.append(self._examine(start + round(rough.delay), rough.frequency))
        return min(filter(None, finds), key=lambda find: find.first, default=None)

    def _examine(self, start: int, frequency: float) -> Find | None:
        plan = self._plan
        if not 0 <= start <= len(self._held) - plan.samples:
            return None
        samples = self._held[start : start + plan.samples]
        samples = samples - samples.mean()
        opening = samples[BLOCK_SAMPLES : BLOCK_SAMPLES + len(self._known)]
        scale = float(np.abs(opening).mean()) + 1e-30
        bins = modem.demodulate(opening / scale * modem.oscillator(-frequency, 0, len(opening)))
        terms, variances, errors, error_variances = fit_opening(bins)
        gains, delays = response.gains_and_delays(terms)
        clarity = np.abs(gains) ** 2 / variances
        # Chance gives each node a clarity of about 2.5.
        if clarity.sum() < 30 + 8 * plan.nodes:
            return None
        weights = (clarity > 9) / error_variances
        error = float(weights @ errors / weights.sum())
        return Find(
            samples,
            self._first + start,
            float(np.median(delays[clarity > 9])),
            frequency + error,
            float(1 / weights.sum()),
            float(np.mean(np.abs(gains[clarity > 9]))) * scale,
        )
