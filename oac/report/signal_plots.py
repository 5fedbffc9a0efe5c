"""Draws the received spectrum, and the noise beside the models fitted to it."""

import numpy as np

from calibration.noise_fit import fit_noise
from oac.report import canvas as look
from oac.report.canvas import Canvas, Picture
from oac.report.run import Run
from oac.report.words import noise_words
from oac_blocks.frame.modem import BAND, FFT_SIZE

_MODELS = {"gaussian": look.GREEN, "cauchy": look.ORANGE, "mixture": look.NODE_COLOURS[3]}


def signal_plots(run: Run) -> list[Picture]:
    if (signal := run.signal) is None:
        return []
    pictures = []
    if np.isfinite(signal.spectrum_dbfs).any():
        pictures.append(_spectrum(run, signal.spectrum_dbfs))
    if np.count_nonzero(signal.noise) > 1:
        pictures.append(_noise(run, signal.noise))
    return pictures


def _spectrum(run: Run, spectrum_dbfs: np.ndarray) -> Picture:
    canvas = Canvas("Spectrum", look.ORIGINS[run.summary.emulated])
    axes, bins = canvas.axes, len(spectrum_dbfs)
    span, label, width = 1.0, "Offset (cycles a sample)", ""
    if run.experiment:
        radio = run.experiment.radio
        span, label = radio.sample_rate / 1e3, f"Offset from {radio.frequency / 1e6:.9g} MHz (kHz)"
        width = f" of {span / bins:.3g} kHz"
    low, high = (np.array([BAND.start, BAND.stop]) - 0.5) / FFT_SIZE * span
    axes.plot((np.arange(bins) / bins - 0.5) * span, spectrum_dbfs, c=look.BLUE, label="received")
    axes.axvspan(low, high, color=look.BLUE, alpha=0.08, linewidth=0, label="the signal's band")
    axes.set(xlim=(-span / 2, span / 2), xlabel=label, ylabel="Power in a bin (dBFS)")
    canvas.legend()
    return canvas.picture(
        f"The mean over data frames, in {bins} bins{width} with a Hann window. The band lies to "
        "one side, clear of DC and of its own image."
    )


def _noise(run: Run, noise: np.ndarray) -> Picture:
    canvas = Canvas("Noise fit", look.ORIGINS[run.summary.emulated])
    axes, fit = canvas.axes, fit_noise(noise)
    sizes = np.sort(np.abs(np.concatenate([noise.real, noise.imag])))[::-1].astype(float)
    sizes = sizes[sizes > 0]
    ranks = np.unique(np.geomspace(1, 0.8 * len(sizes), 70).astype(int))
    shares = ranks / (2 * len(noise))
    axes.plot(sizes[ranks - 1], shares, "o", color=look.BLUE, markersize=3, label="measured")
    across = np.geomspace(sizes[ranks[-1] - 1], 2 * sizes[0], 100)
    for model in (candidate.noise for candidate in fit.candidates):
        is_best = model == fit.best
        if is_best or model.kind != "mixture":
            label = model.kind.capitalize() + " (best)" * is_best
            tail = 2 * model.on_axis().tail(across)
            axes.plot(across, tail, color=_MODELS[model.kind], lw=1 + 0.6 * is_best, label=label)
    designed = 2 * run.summary.design_noise.on_axis().tail(across)
    axes.plot(across, designed, "--", color=look.INK, linewidth=1, label="design")
    axes.set(xlim=(across[0], across[-1]), ylim=(shares[0] / 2, 1.3), xscale="log", yscale="log")
    axes.set(xlabel="Magnitude of I or Q", ylabel="Share at least this large")
    look.decades(axes.xaxis, across[0], across[-1])
    look.decades(axes.yaxis, shares[0] / 2, 1)
    canvas.legend(columnspacing=0.7)
    return canvas.picture(
        f"{len(noise):,} symbols of the silent guard slots. The best fit is "
        f"{noise_words(fit.best)}; the scheme was designed for "
        f"{noise_words(run.summary.design_noise)}. Each model has its own measure of SNR."
    )
