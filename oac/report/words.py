"""Puts a run's figures into words."""

import math

from hosts.results.summary import Summary
from oac.labels import width_words
from oac.report.run import Run
from oac_blocks.noise import Noise

UNKNOWN = "–"


def figure(value: float | None, unit: str = "", form: str = ".3g") -> str:
    if value is None or not math.isfinite(value):
        return UNKNOWN
    text = format(value, ",.0f" if form == ".3g" and 999.5 <= value < 1e7 else form)
    if not text.strip("+-0."):  # a sign on a rounded zero says nothing
        text = text.lstrip("+-")
    return text.replace("e-0", "e-").replace("-", "−") + unit


def percent(share: float | None) -> str:
    return figure(None if share is None else 100 * share, "\u00a0%")


def interval_words(run: Run) -> str:
    interval = run.error_rate_interval
    return " to ".join(map(percent, interval)) if interval else UNKNOWN


def noise_words(noise: Noise | None) -> str:
    if noise is None:
        return UNKNOWN
    kind = {"gaussian": "Gaussian", "cauchy": "Cauchy", "mixture": "a Gaussian mixture"}[noise.kind]
    return f"{kind} at {figure(noise.snr_db, ' dB', '.1f')}"


def scheme_words(summary: Summary) -> str:
    if summary.scheme == "exact":
        return f"exact {width_words(summary.levels)}"
    decoder = f", {summary.decoder} decoder" if summary.decoder else ""
    return f"{summary.scheme} {'×'.join(map(str, summary.levels))}{decoder}"


def leads_with_total_mse(summary: Summary) -> bool:
    """Whether `mse` leaves something out: the rounding of real inputs, or partial values."""
    return summary.inputs != "random" or summary.partial > 0


def standing(summary: Summary) -> tuple[str, str]:
    """How the run ended in a word or two, and the tone to say it in."""
    if summary.status == "running":
        return "Unfinished", "doubt"
    if summary.status != "complete":
        return summary.status.capitalize(), "bad"
    if summary.lost:
        return "Values lost", "bad"
    if summary.partial:
        return "Some values partial", "doubt"
    return ("Over 1 % wrong", "doubt") if (summary.error_rate or 0) > 0.01 else ("Complete", "good")


def against_theory(run: Run) -> str:
    """Whether the share of wrong results is what theory expects; nothing if that is unknown."""
    predicted, interval = run.summary.predicted_error_rate, run.error_rate_interval
    if predicted is None or interval is None:
        return ""
    if predicted < interval[0]:
        finding = "This run did worse, by more than chance explains."
    elif predicted > interval[1]:
        finding = "This run did better, by more than chance explains."
    else:
        finding = "This run is consistent with that."
    share = "practically none" if predicted < 1e-12 else percent(predicted)
    words = f"With perfect alignment, theory expects {share} to be wrong. {finding}"
    assumed, met = run.summary.design_noise, run.summary.measured_noise
    if met and (met.kind != assumed.kind or abs(met.snr_db - assumed.snr_db) > 1):
        words += (
            f" Theory takes the noise as {noise_words(assumed)}, and the best fit to what was "
            f"measured is {noise_words(met)}."
        )
    if run.summary.inputs != "random":
        words += " Theory assumes random, independent levels, which your values need not be."
    return words
