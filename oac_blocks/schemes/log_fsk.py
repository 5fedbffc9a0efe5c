"""Log-FSK (after Martinez-Gost, Pérez-Neira and Lagunas): adding logarithms multiplies tones."""

import math
from dataclasses import replace

import numpy as np

from oac_blocks.errors import require
from oac_blocks.noise import Noise
from oac_blocks.schemes.base import MAX_USES, TabulatedScheme
from oac_blocks.schemes.histogram import HistogramDecoder, statistic_of_counts
from oac_blocks.schemes.settings import SchemeSettings
from oac_blocks.schemes.simulation import simulated_error

MAX_LEVELS = 256
_ALPHA = 1.1
_MAX_EXPONENT = 600


class LogFsk(TabulatedScheme):
    """Log-FSK: nodes send the logarithms of tones, so that the air's sum multiplies the tones.

    Level s sends x[n] = A (ln(alpha + cos(pi (s+1) (2n+1) / 2N)) - mu), on I alone.

    peak: exp(y/A + K mu) is the product of the (alpha + cos) terms, and its highest DCT line,
    of amplitude 2^(1-K), is at the sum of the tones. ml: y is linear in the levels' histogram.
    """

    decoders = ("ml", "peak")
    statistics = ("sum", "max", "min", "median", "product")
    keys = ("samples", "alpha")
    prediction = "simulated"

    def __init__(
        self, settings: SchemeSettings, nodes: int, noise: Noise, statistic: str = "sum"
    ) -> None:
        size = math.prod(settings.levels)
        self.uses = (
            1 << (nodes * size).bit_length() if settings.samples is None else settings.samples
        )
        self._alpha = alpha = settings.alpha or _ALPHA
        require(
            size <= MAX_LEVELS and nodes * size < MAX_USES,
            f"log-fsk takes at most {MAX_LEVELS} levels, and nodes x levels under {MAX_USES:,}; "
            f"this is {nodes} x {size}. Use fewer of either.",
        )
        require(
            nodes * size < self.uses <= MAX_USES,
            f"scheme.samples must be over nodes x levels, {nodes * size}, and up to {MAX_USES:,}.",
        )
        require(
            statistic == "sum" or settings.decoder == "ml",
            f'The peak decoder gives sums only. For the {statistic}, set scheme.decoder = "ml".',
        )
        super().__init__(replace(settings, samples=self.uses, alpha=alpha), nodes, noise, statistic)
        self._mu = math.log((alpha + math.sqrt(alpha**2 - 1)) / 2)
        angles = np.pi * (2 * np.arange(self.uses) + 1) / (2 * self.uses)
        logs = np.log(alpha + np.cos(np.outer(np.arange(1, size + 1), angles))) - self._mu
        self._amplitude = float(np.mean(logs**2) ** -0.5)
        self._waveforms = self._amplitude * logs
        self._table = self._waveforms.astype(np.complex64)
        self._histogram = HistogramDecoder(self._waveforms)
        self.peak = float(np.abs(self._waveforms).max())
        # For `peak` a gain error is an exponent, whose harmonics soon outgrow the highest line.
        self.tolerance = 0.3 if settings.decoder == "ml" else 0.2 * 0.25 ** min(nodes - 1, 50)

    def decode(
        self,
        received: np.ndarray,
        gains: np.ndarray | None = None,
        present: np.ndarray | None = None,
    ) -> np.ndarray:
        samples = np.nan_to_num(received.real.astype(np.float64))
        counts = np.full(len(samples), self.nodes) if present is None else present.sum(axis=0)
        if present is not None:
            samples -= (self.nodes - counts)[:, None] * self._waveforms[0]
        if self.settings.decoder == "peak":
            return self._highest_line(samples, counts).astype(np.float32)
        if self.noise.kind != "gaussian":
            # One impulse would outweigh every other sample in a least-squares fit.
            margin = 3 * min(self.noise.on_axis().scales)
            low, high = self._waveforms.min(), self._waveforms.max()
            samples = np.clip(samples, low * self.nodes - margin, high * self.nodes + margin)
        histograms = self._histogram.counts(samples, counts)
        return statistic_of_counts(self.statistic, histograms).astype(np.float32)

    def _highest_line(self, samples: np.ndarray, counts: np.ndarray) -> np.ndarray:
        from scipy.fft import dct

        nodes = counts[:, None]
        ceiling = np.minimum(nodes * math.log(self._alpha + 1), _MAX_EXPONENT)
        product = np.exp(np.minimum(samples / self._amplitude + nodes * self._mu, ceiling))
        lines, bins = dct(product, axis=1) / self.uses, np.arange(self.uses)
        found = (lines > 0.5**nodes) & (bins <= nodes * self.alphabets[0])
        return np.maximum((found * bins).max(axis=1, initial=0) - counts, 0)

    def _predict(self) -> tuple[float, float]:
        return simulated_error(self)

    def warnings(self) -> list[str]:
        if self.settings.decoder != "peak" or (rate := self.predicted_error_rate() or 0) <= 0.01:
            return []
        return [
            f"The peak decoder cannot work with {self.nodes} nodes at {self.noise.snr_db:g} dB: "
            f"{rate:.0%} of sums come out wrong, since its line halves with each node. "
            'Set scheme.decoder = "ml", or use fewer nodes or a higher SNR.'
        ]
