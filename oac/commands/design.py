"""`oac design`."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from oac.commands.options import File, Json, Set, errors, experiment_from, print_json, print_rows
from oac.labels import width_words

if TYPE_CHECKING:
    from oac.designs import Design


def command(file: File = None, assignments: Set = None, as_json: Json = False) -> None:
    """Design the constellation and predict its error."""
    from oac.commands.live import logging_lines
    from oac.designs import design_experiment

    with logging_lines():
        design = design_experiment(experiment_from(file, assignments))
    if as_json:
        print_json(design)
    else:
        print_rows(_rows(design))
    for warning in design.warnings:
        errors.print(f"oac: warning: {warning}")


def _rows(design: "Design") -> Iterator[tuple[str, str]]:
    levels = "x".join(map(str, design.levels))
    decoder = f", {design.decoder} decoder" if design.decoder else ""
    size = width_words(design.levels) if design.scheme == "exact" else f"{levels} levels"
    yield "Scheme", f"{design.scheme}, {size}{decoder}"
    yield "Computes", f"{design.function} of {design.nodes} nodes"
    yield "Channel uses", f"{round(design.channel_uses, 2):g} for each value"
    yield "Noise", f"{design.noise}, {design.snr_db:g} dB"
    if design.bits_per_sample is not None:
        yield "Density", f"{design.axis_levels} levels an axis, {design.parity_percent} % parity"
        yield "Rate", f"{design.bits_per_sample:.3g} bits of value for each sample"
        yield "Wrong results", "none: a sum passes its checksum, or is lost"
        return
    if design.spacings:
        yield "Spacings", ", ".join(f"{spacing:.4g}" for spacing in design.spacings)
    mse, equal = design.mse, design.mse_equal_spacing
    yield "MSE", "unknown" if mse is None else f"{mse:.4g} levels squared ({design.prediction})"
    if equal is not None and equal != mse:
        gain = f" ({10 * (math.log10(equal) - math.log10(mse)):+.1f} dB)" if mse and equal else ""
        yield "With equal spacing", f"{equal:.4g}{gain}"
    if design.value_mse is not None and design.value_mse != mse:
        yield "MSE in your units", f"{design.value_mse:.4g}"
    if design.error_rate is not None:
        yield "Wrong results", f"{100 * design.error_rate:.3g} %"
    if design.split_error_rates:
        yield "Wrong if unanimous", f"{100 * design.split_error_rates[0]:.3g} %"
    degrees = math.degrees(math.sqrt(design.tolerance / design.nodes))
    if design.scheme != "vote":
        yield "Alignment needed", f"{degrees:.2g} degrees rms at each node"
