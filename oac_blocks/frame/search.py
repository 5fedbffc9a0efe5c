"""Finds known signals at an unknown time and frequency.

Products of samples a fixed lag apart do not depend on frequency, so one correlation finds the
time. A coherent fit there gives the frequency, and is the test that the signal is really there.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from oac_blocks.frame.modem import BLOCK_SAMPLES, PREFIX, oscillator

_LAG = 11
_REACH = 4  # samples either side of the first guess
#: Coherent power over that of white noise. Another signal in our band scores three times as much
#: as noise does, and passes about once in 1e13 searches.
_THRESHOLD = 120.0


@dataclass(frozen=True)
class Match:
    """Where a known signal was found: `start` in samples, `frequency` in cycles to a sample."""

    start: float
    frequency: float
    amplitude: float


def _soft_limit(samples: np.ndarray) -> np.ndarray:
    """Cut impulses and bursts back to a few times the size of the ordinary samples."""
    magnitudes = np.abs(samples)
    limit = 4 * np.median(magnitudes[::7]) + 1e-3 * np.max(magnitudes, initial=0)
    return samples * (limit / np.maximum(magnitudes, limit + 1e-30)).astype(np.float32)


def lag_spectrum(samples: np.ndarray, size: int) -> np.ndarray:
    """The spectrum, at `size` points, of the lag products with their sizes evened out."""
    products = samples[_LAG:] * samples[:-_LAG].conj()
    products /= np.sqrt(np.abs(products)) + np.float32(1e-20)
    return fft.fft(products - products.mean(), size)


def lag_correlation(received: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The correlation's magnitude at every start, from two results of `lag_spectrum`."""
    return np.abs(fft.ifft(received * known.conj()))


def _vertex(three: np.ndarray) -> float:
    """Where, from -1 to 1, the parabola through three evenly spaced points peaks."""
    left, middle, right = map(float, three)
    bend = left - 2 * middle + right
    return float(np.clip((left - right) / (2 * bend), -1, 1)) if bend < 0 else 0.0


def peak_of(spectrum: np.ndarray) -> float:
    """The fractional bin at which a periodic spectrum peaks."""
    peak = int(np.argmax(spectrum))
    return peak + _vertex(spectrum.take([peak - 1, peak, peak + 1], mode="wrap"))


def confirm(samples: np.ndarray, known: np.ndarray, guess: int) -> Match | None:
    """Fit `known` to `samples` near `guess`, or None if it is not there."""
    if not _REACH <= guess <= len(samples) - len(known) - _REACH:
        return None
    near = samples[guess - _REACH : guess + _REACH + len(known)]
    near = _soft_limit(near - near.mean())
    products = near[_REACH:-_REACH] * known.conj()
    size = fft.next_fast_len(4 * len(known))
    spectrum = np.abs(fft.fft(products, size))
    if spectrum.max() ** 2 <= _THRESHOLD * np.vdot(products, products).real:
        return None
    frequency = (peak_of(spectrum) / size + 0.5) % 1 - 0.5
    fits = np.abs(np.correlate(near * oscillator(-frequency, 0, len(near)), known))
    best = 1 + int(np.argmax(fits[1:-1]))
    start = guess - _REACH + best + _vertex(fits[best - 1 : best + 2])
    # The power at all the lags, so that echoes count. The band is a third full, so three overlap.
    amplitude = np.sqrt(np.sum(fits**2) / 2.85) / np.vdot(known, known).real
    return Match(start, frequency, float(amplitude))


class BeaconSearch:
    """Looks through a stream for the beacons that are wanted, in constant memory."""

    _SIZE = 2**15

    def __init__(self) -> None:
        self._wanted: dict[int, tuple[np.ndarray, np.ndarray, int, int]] = {}
        self._held = np.zeros(0, np.complex64)

    def want(self, token: int, known: np.ndarray, earliest: int, latest: int) -> None:
        """Look for `known`, starting between two counts of the stream."""
        self._wanted[token] = known, lag_spectrum(known, self._SIZE), earliest, latest

    def forget(self, token: int) -> None:
        self._wanted.pop(token, None)

    def feed(self, samples: np.ndarray, first: int) -> dict[int, Match]:
        """Take the stream's next samples, from count `first`. Gives matches by token."""
        if not self._wanted:
            self._held = self._held[:0]
            return {}
        first -= len(self._held)
        self._held = np.concatenate([self._held, samples])
        matches = {}
        while len(self._held) >= self._SIZE and self._wanted:
            window = self._held[: self._SIZE]
            spectrum = lag_spectrum(window - window.mean(), self._SIZE)
            longest = max(len(known) for known, *_ in self._wanted.values())
            hop = self._SIZE - longest - 2 * BLOCK_SAMPLES
            for token, (known, known_spectrum, earliest, latest) in list(self._wanted.items()):
                if first + hop < earliest:
                    continue
                scores = lag_correlation(spectrum, known_spectrum)[_REACH : self._SIZE - longest]
                guess = _REACH + int(np.argmax(scores))
                # A peak past the hop is left for the next window; its sidelobes must not be taken.
                match = confirm(window, known, guess) if guess < hop + PREFIX else None
                if match:
                    matches[token] = Match(first + match.start, match.frequency, match.amplitude)
                if match or first > latest:
                    self.forget(token)
            self._held, first = self._held[hop:], first + hop
        return matches
