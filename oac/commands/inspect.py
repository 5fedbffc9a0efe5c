"""`oac inspect`: describes any IQ file and fits its noise."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from oac.commands import options
from oac_blocks.errors import InputError, require

_PLOT = "spectrum.png"


def command(
    capture: Annotated[
        Path, typer.Argument(metavar="CAPTURE", help="An IQ file, or a run folder.")
    ],
    format: options.Format = None,
    sample_rate: options.SampleRate = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Where to plot the spectrum and spectrogram."),
    ] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Describe an IQ file: power, clipping, DC, spectrum, and the noise model that fits it."""
    from oac.inspection import inspect_capture
    from oac_blocks.iq import open_capture

    plot = out / _PLOT if out else None
    require(
        not (plot and plot.exists()) or overwrite,
        f"{plot} exists. Choose another --out, or give --overwrite.",
    )
    opened = open_capture(capture, format, sample_rate)
    if out:
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"--out {out} cannot be made a folder: {error.strerror}.") from error
    inspection = inspect_capture(opened)
    if plot:
        from oac.inspection_plot import plot_inspection

        plot_inspection(inspection, plot)
    summary: dict[str, Any] = inspection.summary() | {"plot": plot}
    for warning in summary["warnings"]:
        options.errors.print(f"oac: warning: {warning}")
    if json:
        options.print_json(summary)
    else:
        options.print_rows(_rows(summary))


def _rows(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    rate, frequency, seconds = summary["sample_rate"], summary["frequency"], summary["seconds"]
    yield "Format", summary["format"]
    yield "Samples", f"{summary['samples']:,}" + (f" ({seconds:.4g} s)" if seconds else "")
    yield "Sample rate", f"{rate / 1e6:.9g} MS/s" if rate else "not stated; give --sample-rate"
    yield "Frequency", "not stated" if frequency is None else f"{frequency / 1e6:.10g} MHz"
    for label, key in (("Power", "power_dbfs"), ("Peak", "peak_dbfs"), ("DC", "dc_dbfs")):
        yield label, "zero" if summary[key] is None else f"{summary[key]:.1f} dBFS"
    yield "Clipped", f"{100 * summary['clipped_fraction']:.3g} % of samples"
    best, fits = summary["noise"]["best"], summary["noise"]["fits"]
    if tone := summary["noise"]["tone"]:
        hertz, cycles = tone["frequency_hz"], tone["cycles_per_sample"]
        place = f"{cycles:+.4f} of the sample rate" if hertz is None else f"{hertz / 1e3:+.1f} kHz"
        yield "Tone", f"at {place}: {tone['power_dbfs']:.1f} dBFS, {tone['share']:.0%} of the power"
        best = f"with the tone left in, {best}"
    yield "Noise", f"{best} fits best" if best else "none to fit"
    for kind, fit in fits.items():
        yield f"  {kind}", f"{_described(fit)}; log-likelihood {fit['log_likelihood']:.3f} a sample"
    yield "Plot", str(summary["plot"] or "give --out for the spectrum and spectrogram")


def _described(fit: dict[str, Any]) -> str:
    if "scale" in fit:
        return f"scale {fit['scale']:.3g}"
    if "variance" in fit:
        return f"{10 * math.log10(fit['variance']):.1f} dBFS"
    return ", ".join(
        f"{100 * weight:.3g} % at {10 * math.log10(variance):.1f} dBFS"
        for weight, variance in zip(fit["weights"], fit["variances"], strict=True)
    )
