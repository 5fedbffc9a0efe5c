"""Describes an IQ capture in one pass over it: power, clipping, DC, spectrum and noise."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from calibration.noise_fit import Candidate, NoiseFit, fit_noise
from calibration.tone_search import Tone, find_tone
from oac_blocks.iq import Capture

_FFT_SIZE = 1024
_CHUNK_SAMPLES = 64 * _FFT_SIZE
_MAX_TIME_STEPS = 400
# The noise of a longer capture is fitted on this many stretches, spread evenly over it.
_STRETCHES, _STRETCH_SAMPLES = 512, 1024
#: The lowest value that can be a converter's limit. An 8-bit one's is 127/128.
_RAIL = 0.99


@dataclass(frozen=True)
class Inspection:
    """What `oac inspect` measures of a capture.

    Powers are against a complex tone of amplitude 1.

    Attributes:
        spectrogram: (times, frequencies) power in each bin, from -1/2 of the sample rate upwards.
        spectrum: its mean over time, which sums to about `power`.
    """

    capture: Capture
    power: float
    peak: float
    dc: complex
    clipped_fraction: float
    spectrum: np.ndarray
    spectrogram: np.ndarray
    noise: NoiseFit
    tone: Tone | None = None

    def summary(self) -> dict[str, Any]:
        """What `oac inspect --json` prints."""
        capture, fits = self.capture, self.noise.candidates
        return {
            "format": capture.format,
            "samples": capture.samples,
            "sample_rate": capture.sample_rate,
            "frequency": capture.frequency,
            "seconds": capture.samples / capture.sample_rate if capture.sample_rate else None,
            "power_dbfs": _decibels(self.power),
            "peak_dbfs": _decibels(self.peak**2),
            "dc_dbfs": _decibels(abs(self.dc) ** 2),
            "clipped_fraction": self.clipped_fraction,
            "noise": {
                "best": self.noise.best.kind if fits else None,
                "fits": {fit.noise.kind: _parameters(fit) for fit in fits},
                "tone": self._described_tone(),
            },
            "gaps": [gap._asdict() for gap in capture.gaps],
            "truncated": capture.truncated,
            "warnings": capture.warnings + self._doubts(),
        }

    def _described_tone(self) -> dict[str, float | None] | None:
        if not (tone := self.tone):
            return None
        rate = self.capture.sample_rate
        return {
            "cycles_per_sample": tone.frequency,
            "frequency_hz": tone.frequency * rate if rate else None,
            "power_dbfs": _decibels(tone.power),
            "share": tone.share,
        }

    def _doubts(self) -> list[str]:
        if not self.power:
            return [f"Every sample of {self.capture.path} is zero."]
        if self.capture.format == "ci16" and self.peak <= 2048 / 32768:
            return ["No value exceeds 12 bits. If a Pluto recorded this, give --format pluto."]
        return []


def inspect_capture(capture: Capture) -> Inspection:
    size = min(_FFT_SIZE, 1 << max(capture.samples.bit_length() - 5, 0))
    frames = capture.samples // size
    window = np.hanning(size + 2)[1:-1].astype(np.float32)
    window /= np.sqrt(size * np.sum(window**2))
    sums = np.zeros((min(frames, _MAX_TIME_STEPS), size))
    counts = np.zeros(len(sums))
    energy, total, rails, done = 0.0, 0j, _Rails(), 0
    for chunk in capture.chunks(_CHUNK_SAMPLES):
        parts = chunk.view(np.float32)
        energy += float(np.sum(parts * parts))
        total += complex(chunk.sum())
        rails.add(parts)
        bins = fft.fft(chunk[: len(chunk) // size * size].reshape(-1, size) * window)
        powers = bins.real**2 + bins.imag**2
        steps = (done + np.arange(len(bins))) * len(sums) // frames
        for step in np.unique(steps):
            sums[step] += powers[steps == step].sum(axis=0)
            counts[step] += np.sum(steps == step)
        done += len(bins)
    sums, dc = fft.fftshift(sums, axes=1), total / capture.samples
    stride = max(capture.samples // _STRETCHES, _STRETCH_SAMPLES)
    fitted = np.concatenate(
        [capture.read(start, _STRETCH_SAMPLES) for start in range(0, capture.samples, stride)]
    )
    fitted = fitted - np.complex64(fitted.mean(dtype=np.complex128))
    whole = len(fitted) // size * size
    return Inspection(
        capture,
        power=energy / capture.samples,
        peak=rails.peak,
        dc=dc,
        clipped_fraction=rails.clipped / capture.samples,
        spectrum=sums.sum(axis=0) / frames,
        spectrogram=sums / counts[:, None],
        noise=fit_noise(fitted),
        tone=find_tone(fitted[:whole].reshape(-1, size)),
    )


class _Rails:
    """Counts the samples whose I or Q sits on the file's highest or lowest value, near full scale.

    Floats have no fixed limit, and 12-bit values shifted into 16 bits stop short of theirs.
    """

    def __init__(self) -> None:
        self._limits = [0.0, 0.0]
        # Samples on the upper limit, on the lower one, and on both.
        self._counts = [0, 0, 0]

    def add(self, parts: np.ndarray) -> None:
        extremes = (float(parts.max()), -float(parts.min()))
        hits = []
        for side, sign in enumerate((1, -1)):
            if extremes[side] > self._limits[side]:
                self._limits[side], self._counts[side], self._counts[2] = extremes[side], 0, 0
            if extremes[side] == self._limits[side] >= _RAIL:
                on_limit = parts == sign * extremes[side]
                hits.append(on_limit[::2] | on_limit[1::2])
                self._counts[side] += int(hits[-1].sum())
        if len(hits) == 2:
            self._counts[2] += int(np.sum(hits[0] & hits[1]))

    @property
    def peak(self) -> float:
        return max(self._limits)

    @property
    def clipped(self) -> int:
        upper, lower, both = self._counts
        # Past full scale, a value met once is only the largest of an unclipped signal.
        return 0 if self.peak > 1 and max(upper, lower) < 2 else upper + lower - both


def _decibels(power: float) -> float | None:
    return 10 * math.log10(power) if power > 0 else None


def _parameters(fit: Candidate) -> dict[str, Any]:
    noise = fit.noise
    if noise.kind == "mixture":
        variances = [variance * noise.level for variance in noise.variances]
        parameters: dict[str, Any] = {"weights": list(noise.weights), "variances": variances}
    else:
        parameters = {"scale" if noise.kind == "cauchy" else "variance": noise.level}
    return parameters | {"log_likelihood": fit.log_likelihood}
