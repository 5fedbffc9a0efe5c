"""Draws a capture's spectrum and spectrogram."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from oac.inspection import Inspection

_RANGE_DB = 120


def plot_inspection(inspection: Inspection, path: Path) -> None:
    capture, size = inspection.capture, len(inspection.spectrum)
    rate = capture.sample_rate
    across = (np.arange(size) - size // 2) / size * (rate / 1e6 if rate else 1)
    step = (rate / 1e6 if rate else 1) / size
    floor = max(inspection.spectrogram.max() * 10 ** (-_RANGE_DB / 10), 1e-30)
    figure = Figure(figsize=(9, 7), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(1, 2))
    top.plot(across, 10 * np.log10(np.maximum(inspection.spectrum, floor)), linewidth=0.8)
    top.set_ylabel("Power in a bin (dBFS)")
    top.set_title(capture.path.name.encode(errors="replace").decode(), parse_math=False)
    top.grid(alpha=0.3)
    levels = 10 * np.log10(np.maximum(inspection.spectrogram, floor))
    image = bottom.imshow(
        levels,
        aspect="auto",
        extent=(across[0] - step / 2, across[-1] + step / 2, capture.samples / (rate or 1), 0),
        vmin=np.quantile(levels, 0.02),
    )
    centre = f"{capture.frequency / 1e6:.9g} MHz" if capture.frequency else "the centre"
    bottom.set_xlabel(f"Offset from {centre} ({'MHz' if rate else 'cycles a sample'})")
    bottom.set_ylabel("Time (s)" if rate else "Sample")
    figure.colorbar(image, ax=bottom, label="Power in a bin (dBFS)")
    figure.savefig(path, dpi=110)
