"""Keeps a small, evenly spread sample of the signal, for the noise fit and the report's plots."""

import io
from collections.abc import Callable

import numpy as np
from scipy import fft

_FRAMES = 128
_SYMBOLS_PER_FRAME = 512
_SPECTRUM_BINS = 512
_WINDOW = np.hanning(_SPECTRUM_BINS) / np.hanning(_SPECTRUM_BINS).sum()


class _Thinned:
    """Keeps every so-manyth item, and half as many whenever it is full."""

    def __init__(self) -> None:
        self.items: list[tuple[np.ndarray, ...]] = []
        self._offered, self._stride = 0, 1

    def wants_next(self) -> bool:
        self._offered += 1
        if len(self.items) == _FRAMES:
            self.items, self._stride = self.items[::2], 2 * self._stride
        return (self._offered - 1) % self._stride == 0


class SignalSnapshots:
    """A small, evenly spread sample of a run's signal, for the noise fit and the plots."""

    def __init__(self) -> None:
        self._guards, self._data = _Thinned(), _Thinned()

    def add(
        self,
        samples: np.ndarray,
        guard: Callable[[], np.ndarray],
        symbols: np.ndarray | None,
        target_amplitude: float,
    ) -> None:
        """One frame. Its `symbols` and those of `guard()` are against `target_amplitude`."""
        if self._guards.wants_next():
            self._guards.items.append((guard() * np.float32(target_amplitude),))
        if symbols is not None and self._data.wants_next():
            pieces = samples[: len(samples) // _SPECTRUM_BINS * _SPECTRUM_BINS]
            spectra = fft.fft(pieces.reshape(-1, _SPECTRUM_BINS) * _WINDOW)
            rows = max(1, _SYMBOLS_PER_FRAME // symbols.shape[1])
            self._data.items.append((symbols[:rows].copy(), np.mean(np.abs(spectra) ** 2, axis=0)))

    def noise(self, target_amplitude: float) -> np.ndarray:
        """Symbols of the guard blocks, against `target_amplitude`."""
        guards = [guard for (guard,) in self._guards.items] or [np.zeros(0, np.complex64)]
        return np.concatenate(guards) / np.float32(target_amplitude)

    def to_npz(self, target_amplitude: float) -> bytes:
        symbols = [item[0] for item in self._data.items] or [np.zeros((0, 1), np.complex64)]
        spectra = [item[1] for item in self._data.items]
        power = fft.fftshift(np.mean(spectra, axis=0)) if spectra else np.zeros(0)
        file = io.BytesIO()
        np.savez(
            file,
            symbols=np.concatenate(symbols),
            noise=self.noise(target_amplitude),
            spectrum_dbfs=10 * np.log10(power + 1e-30),
        )
        return file.getvalue()
